// Lays out every kind of document (doc.kind), in document format 1.
// The data arrives as strings, which Typst never reads as markup.
#let doc = json(bytes(sys.inputs.document))
#let look = (logo: "", mark: "", seal: "", signatures: (), qr: ()) + doc.at("look", default: (:))
#let logo = sys.inputs.logo
#let is-certificate = doc.kind == "certificate"
#let is-record = doc.kind == "record"
#let is-form = doc.kind == "form"
#let both = doc.language == "both"

#let serif = ((name: "Libertinus Serif", covers: "latin-in-cjk"), "Noto Serif SC", "Libertinus Serif")
#if doc.language == "en" { serif = ("Libertinus Serif", "Noto Serif SC") }
#let sans = "Noto Sans SC"
#let side = if doc.kind in ("record", "summary", "form") { 15mm } else { 20mm }
#let size = (record: if both { 8pt } else { 8.5pt }, summary: 9pt, form: 9.5pt, notice: 11pt).at(doc.kind, default: 10.5pt)
#let padding = (record: if both { 1.7pt } else { 2pt }, summary: 3.5pt, notice: if both { 5pt } else { 8pt }).at(doc.kind, default: 4.5pt)
#let rule = 0.5pt + luma(60)
#let dashed = (paint: luma(130), thickness: 0.5pt, dash: "dashed")
#let red = rgb("#a01818")
#let colon = if doc.language == "zh" [：] else [: ]

// ---- Text

// A text is one string, or its Chinese and its English.
#let lines(words) = if type(words) == str { (words,) } else { words }
#let inline(words) = lines(words).join(" / ")
#let as-typed(line, chinese) = line

// Figures as a metrologist sets them. Names, numbers and remarks never pass through this.
#let number = "[-+]?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
#let before = "(^|[\s(（=≤≥<>~～,;:：，；/±])"
#let span = regex(before + "(" + number + ") ~ (" + number + ")(?: ([A-Za-z°%µΩ/次][A-Za-z°%µΩ/^\d]*))?")
#let minus = regex("(?:" + before + "|(\de))-(\d)")
#let quantity = regex("\bk = [\d.]+|\b(?:Urel|uc|[Uuk])\b|\|c\||^[sc]$|(?:^| )[psR] = |\b[sR]/[√\d]n?| R$|= s(?:/√n)?\b")
#let as-figures(line, chinese) = {
  line = line.replace(span, found => {
    let (start, low, high, unit) = found.captures
    let ends = low + if chinese { "～" } else { " to " } + high
    start + if unit == none { ends } else { "(" + ends + ") " + unit }
  })
  line = line.replace(minus, found => found.text.replace("-", "−"))
  if chinese { line = line.replace("°C", "℃") }
  let at = 0
  for found in line.matches(quantity) {
    line.slice(at, found.start)
    if found.text in ("uc", "Urel") { emph(found.text.first()) + sub(typographic: false, found.text.slice(1)) } else {
      let letters = for letter in found.text { if letter in "UukcpsRn" { emph(letter) + h(0.06em) } else { letter } }
      if found.text.starts-with("k =") { box(letters) } else { letters }
    }
    at = found.end
  }
  line.slice(at)
}

// The record runs its two languages on, to save paper.
#let stacked(words, small: 0.88em, style: as-typed, run-on: is-record) = {
  let (first, ..rest) = lines(words)
  [#style(first, doc.language != "en")]
  for line in rest {
    if run-on [ ] else { linebreak() }
    text(size: small, lang: "en", tracking: 0pt, style(line, false))
  }
}
// In letters; a Chinese character counts as two.
#let breadth(words) = calc.max(..lines(words).map(line => (line.len() + line.clusters().len()) / 2))
// A row is kept on one page, unless a text in it is so long that it might not fit on any.
#let long(words) = inline(words).len() > 400 or inline(words).split("\n").len() > 6
#let number-line = [#inline(doc.number_label)#colon#inline(doc.number)]

#let formula(node) = if type(node) == str { math.upright(node) } else {
  let (kind, ..parts) = node
  if kind in ("letter", "sign") [#symbol(parts.first())]
  // A line may break after an operator, so an empty one follows the comma.
  else if kind == "comma" { [#symbol(",")] + math.class("binary", "\u{200b}") }
  else {
    let parts = parts.map(formula)
    if kind == "fraction" { math.display(math.frac(..parts)) }
    else if kind == "power" { math.attach(parts.at(0), t: parts.at(1)) }
    else if kind == "index" { math.attach(parts.at(0), b: parts.at(1)) }
    else if kind == "bar" { math.overline(..parts) }
    else if kind == "root" { math.sqrt(..parts) }
    else if kind == "fenced" { math.lr(parts.join()) }
    else { parts.join() }
  }
}

// ---- Pages

#set document(title: inline(doc.title) + " " + inline(doc.number))
#set text(
  font: serif,
  size: size,
  lang: if doc.language == "en" { "en" } else { "zh" },
  ligatures: false,
  top-edge: 0.8em,
  bottom-edge: -0.2em,
)
#set par(leading: if is-record { 0.2em } else { 0.35em }, spacing: if is-record { 0.45em } else { 0.8em })
#set block(spacing: if is-record { 0.45em } else { 0.8em })
#show math.equation: set text(font: ("New Computer Modern Math", "Noto Serif SC"))
#show heading: set text(font: sans, weight: "regular", size: size + 1pt)
#show heading: set block(above: if is-record { 0.9em } else { 1.2em }, below: if is-record { 0.35em } else { 0.6em })
#show "□": set text(font: sans)
// A long serial number may break anywhere, so that it stays inside its cell.
#show regex("[!-~]{24,}"): word => word.text.clusters().map(box).join()

#set page(
  paper: "a4",
  flipped: doc.kind == "summary",
  margin: (x: side, top: if is-certificate { 25mm } else { 20mm }, bottom: if is-record { 17mm } else { 21mm }),
  header: context {
    set text(size: calc.min(size, 9pt))
    if not (is-certificate and here().page() == 1) {
      grid(
        columns: (1fr, auto),
        align: bottom,
        stroke: (bottom: rule),
        inset: (bottom: 4pt),
        stacked(doc.laboratory, run-on: false),
        if type(doc.number) == str { number-line } else { align(right, stacked(doc.number)) },
      )
    }
  },
  footer: context {
    set text(size: calc.min(size, 9pt))
    let count = inline(doc.page_label)
      .replace("{page}", str(counter(page).get().first()))
      .replace("{pages}", str(counter(page).final().first()))
    grid(
      columns: (1fr, auto, 1fr),
      column-gutter: 1em,
      text(font: sans, size: 8pt, fill: red, doc.marks.map(inline).join(" · ")), count, [],
    )
  },
  background: rotate(-35deg, text(
    font: sans,
    size: 54pt,
    fill: rgb("#f1dede"),
    doc.marks.map(mark => lines(mark).join(" ")).join(linebreak()),
  )),
)

#if "dcc" in sys.inputs {
  pdf.attach(
    "dcc.xml",
    bytes(sys.inputs.dcc),
    relationship: "alternative",
    mime-type: "application/xml",
    description: "Digital Calibration Certificate",
  )
}

// ---- Blocks

#let notices = for notice in doc.notices {
  block(width: 100%, stroke: 0.8pt + red, inset: 5pt, align(left, text(fill: red, stacked(notice))))
}

#let picture(name, width, height) = context {
  let natural = measure(image(name, height: height))
  box(image(name, height: height * calc.min(1, width / natural.width)))
}
// An image, or a place for ink.
#let signatures(row, height) = look.signatures.at(row, default: ()).map(name => {
  if name == "ink" { box(width: 3 * height, height: height, stroke: dashed) } else { picture(name, 3.2 * height, height) }
}).join(h(2mm))

#let qr(rows, width) = {
  let count = str(rows.len())
  let runs = for (y, row) in rows.enumerate() {
    for run in row.matches(regex("1+")) {
      "M" + str(run.start) + " " + str(y) + "H" + str(run.end) + "v1H" + str(run.start) + "z"
    }
  }
  let svg = "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 " + count + " " + count + "'><path d='" + runs + "'/></svg>"
  image(bytes(svg), width: width)
}

// Rows of cells, of which no single one begins or ends a page. `after` stays with the last of them.
#let ruled-rows(columns, rows, loose: (), header: (), after: none, ..style) = context {
  let ending = if after != none {
    ((table.cell(colspan: columns.len(), stroke: none, inset: (x: 0pt, top: if is-record { 0.4em } else { 0.8em }, bottom: 0pt), align: left, text(size: size, after)),),)
  } else { () }
  // A tie is a cell of no width, which spans the rows that it holds together.
  let count = rows.len()
  let ties = if loose.any(it => it) { (1,) * (count + ending.len()) } else if count < 4 { (count + ending.len(),) } else {
    (2, ..(1,) * (count - 4), 2 + ending.len())
  }
  let tie(span) = table.cell(rowspan: span, breakable: loose.any(it => it), stroke: none, inset: 0pt, [])
  let (cells, at, every) = ((), 0, rows + ending)
  for span in ties.filter(span => span > 0) {
    cells += (tie(span), ..every.slice(at, at + span).flatten())
    at += span
  }
  let body = table(
    columns: (0pt, ..columns),
    stroke: rule,
    inset: (x: if is-record { 3pt } else { 4.5pt }, y: padding),
    ..style,
    ..if header != () { (table.header(repeat: true, tie(1), ..header),) },
    ..cells,
  )
  // A short table stays on one page, and so does one that is filled in by hand.
  let room = if page.flipped { page.height } else { page.width } - 2 * side
  block(breakable: measure(body, width: room).height > (record: 30mm, form: 180mm).at(doc.kind, default: 70mm), body)
}
// On a form, room to write.
#let writable(words) = if is-form and (words == "" or "□" in inline(words)) { box(height: 5.2mm, baseline: 1.7mm) }

#let fields(rows, style: as-typed, signed: false, after: none) = {
  // Short fields share a line; a long one has more of it.
  let across = if doc.kind == "notice" { 1 } else if is-record and not both { 3 } else { 2 }
  let room = (60, 24, 21).at(across - 1)
  let (groups, used) = ((), across)
  for (index, (label, value)) in rows.enumerate() {
    let wanted = if signed and is-record { 1 } else if breadth(value) > 2.6 * room { across } else if breadth(value) > room { calc.min(2, across) } else { 1 }
    let wide = across == 3 and not signed and breadth(label) > 19
    if wide { wanted = calc.max(wanted, 2) }
    if used + wanted > across {
      groups.push(())
      used = 0
    }
    groups.last().push((index, label, value, 1 + int(wide), wanted))
    used += wanted
  }
  let cells(group) = for (place, (index, label, value, span, wanted)) in group.enumerate(start: 1) {
    if place == group.len() { wanted += across - group.map(field => field.last()).sum() }
    let cell = table.cell.with(breakable: long(label) or long(value), align: if long(value) { top } else { auto })
    let marks = if signed { signatures(index, 7mm) }
    let body = writable(value) + stacked(value, style: style) + if marks != none { block(marks) }
    (cell(colspan: span, stacked(label, style: style)), cell(colspan: 2 * wanted - span, body))
  }
  ruled-rows(
    ((1fr, 2.6fr), (1fr, 1.3fr), (1fr, 1.25fr)).at(across - 1) * across,
    groups.map(cells),
    loose: rows.flatten().map(long),
    after: after,
    align: left + horizon,
  )
}

#let data-table(data, style: column => as-typed, after: none) = {
  let sides = data.align.clusters().map(mark => ("<": left, "^": center, ">": right).at(mark))
  // A column's share of the width grows with its longest text, more slowly than the text does.
  let share(column) = if data.header.at(column) == "#" { 10mm } else {
    // A number in capitals is wide, and should not be broken.
    let capitals(words) = type(words) == str and words.match(regex("^[A-Z][-A-Z\d/]+$")) != none
    let texts = data.rows.map(row => row.at(column)).map(words => breadth(words) * if capitals(words) { 1.4 } else { 1 })
    let words = lines(data.header.at(column)).map(line => line.split(" ")).flatten()
    words = words.filter(word => breadth(word) <= 8 or word.len() == word.clusters().len())
    let least = if is-form and data.rows.any(row => row.at(column) == "") { 9 } else { 4 }
    let longest = calc.max(least, breadth(data.header.at(column)) * 0.6, ..words.map(word => breadth(word) + 1), ..texts)
    (calc.pow(calc.min(longest, 70), 0.8) + 1) * 1fr
  }
  if data.caption != "" {
    block(sticky: true, above: if is-record { 0.8em } else { 1em }, below: if is-record { 0.25em } else { 0.5em },
      stacked(data.caption, style: style(0), run-on: true))
  }
  set text(size: if sides.len() > 4 and is-certificate { 0.9em } else { 1em })
  let trees = data.at("formulas", default: ())
  let cells((y, row)) = row.enumerate().map(((x, words)) => {
    let tree = trees.at(y, default: ()).at(x, default: none)
    if tree == none { table.cell(breakable: row.any(long), writable(words) + stacked(words, style: style(x))) } else {
      table.cell({
        set text(top-edge: "bounds", bottom-edge: "bounds")
        set par(leading: 0.5em)
        math.equation(formula(tree))
      })
    }
  })
  ruled-rows(
    range(sides.len()).map(share),
    data.rows.enumerate().map(cells),
    loose: data.rows.map(row => row.any(long)),
    header: data.header.map(stacked.with(style: as-figures, run-on: false)),
    after: after,
    align: (x, y) => horizon + if y == 0 { center } else { sides.at(x - 1) },
  )
}

// ---- Sections

#let measured = ("results", "conformity", "readings", "parameters", "warm-up", "formulas", "budgets")

#let item(id, data, after: none) = {
  let style = if id in measured { as-figures } else { as-typed }
  let by-column(x) = if id == "conditions" or (id == "standards" and x in (1, 2) and not is-form) or (id, x) in (("corrections", 2), ("corrections", 3), ("summary", 7)) { as-figures } else { style }
  if data.type == "fields" { fields(data.rows, style: style, signed: id == "people", after: after) }
  else if data.type == "table" { data-table(data, style: by-column, after: after) }
  else {
    block(sticky: after != none, stacked(data.text, style: style))
    after
  }
}

// What stands under a budget runs on as one paragraph.
#let run-together(blocks) = {
  let joined = ()
  for data in blocks {
    if data.type == "table" { joined.push(data) } else {
      let texts = if data.type == "paragraph" { (data.text,) } else {
        data.rows.map(((label, value)) => {
          let one(at) = lines(label).at(at) + if at == 0 and doc.language != "en" { "：" } else { ": " } + lines(value).at(at)
          if both { (one(0), one(-1)) } else { one(0) }
        })
      }
      if joined == () or joined.last().type == "table" { joined.push((type: "notes", texts: ())) }
      joined.last().texts += texts
    }
  }
  joined.map(data => if data.type == "table" { data } else {
    let one(at) = data.texts.map(words => lines(words).at(at)).join("  |  ")
    (type: "paragraph", text: if both { (one(0), one(-1)) } else { one(0) })
  })
}

// A long list of symbols is set in two halves, side by side.
#let in-halves(data) = if data.rows.len() < 6 or data.formulas.first().first() == none { data } else {
  let half = calc.ceil(data.rows.len() / 2)
  let paired(rows, blank) = range(half).map(y => rows.at(y) + rows.at(y + half, default: (blank, blank)))
  data + (header: data.header * 2, align: data.align * 2, rows: paired(data.rows, ""), formulas: paired(data.formulas, none))
}

#let section(part, after: none) = {
  // As on the specifications' forms, the results begin a page.
  if is-certificate and part.id == "results" { pagebreak(weak: true) }
  heading(inline(part.title))
  let blocks = if part.id == "budgets" { run-together(part.blocks) } else if part.id == "formulas" and is-record {
    part.blocks.map(in-halves)
  } else { part.blocks }
  let index = 0
  while index < blocks.len() {
    let data = blocks.at(index)
    let following = blocks.at(index + 1, default: (type: ""))
    // A note stays with the table above it.
    let noted = data.type == "table" and following.type == "paragraph" and inline(following.text).len() < 1500
    if noted { index += 1 }
    let last = if index + 1 == blocks.len() { after }
    let body = item(part.id, data, after: if noted { item(part.id, following, after: last) } else { last })
    // So do a few fields with the table below them.
    let leading = data.type == "fields" and following.type == "table" and data.rows.len() < 7
    if leading and not data.rows.flatten().any(long) { block(sticky: true, body) } else { body }
    index += 1
  }
}

// ---- The certificate's cover

#let on-cover = if is-certificate { ("subject", "conclusion", "people", "laboratory") } else { () }
#let cover-rows(id) = {
  let blocks = doc.sections.filter(part => part.id == id).map(part => part.blocks).sum(default: ())
  blocks.map(data => data.rows).sum(default: ())
}
#let on-lines(rows, gap, signed: false) = grid(
  columns: (if doc.language == "zh" { 30mm } else { 40mm }, 1fr),
  align: (x, y) => left + if long(rows.at(y).at(1)) { top } else { bottom },
  inset: (top: gap, bottom: 3pt, x: 3pt),
  stroke: (x, y) => if x == 1 { (bottom: rule) },
  ..rows.enumerate().map(((index, (label, value))) => {
    let (name, marks) = (stacked(value, small: 0.8em), if signed { signatures(index, 9mm) })
    let many = look.signatures.at(index, default: ()).len() > 1
    (stacked(label, small: 0.8em), if marks == none { name } else if many { name + block(above: 2pt, marks) } else {
      grid(columns: (1fr, auto), align: bottom, name, marks)
    })
  }).flatten(),
)
#let seal = if look.seal == "ink" {
  circle(radius: 20mm, stroke: dashed, inset: 0pt, align(center + horizon, text(size: 9pt, fill: luma(110), stacked(look.seal_label))))
} else if look.seal != "" { picture(look.seal, 40mm, 40mm) }

// `gap` stands above each line, and shrinks with the type until the cover fits its page.
#let cover(gap, size) = {
  if logo != "" or look.mark != "" {
    grid(
      columns: if logo == "" or look.mark == "" { 1fr } else { (1fr, 1fr) },
      align: (x, y) => horizon + if logo == "" { right } else if look.mark == "" { center } else { (left, right).at(x) },
      ..(logo, look.mark).filter(name => name != "").map(name => picture(name, 75mm, 17mm)),
    )
    v(gap / 2)
  }
  align(center, {
    par(text(font: sans, size: 17pt, stacked(doc.laboratory, small: 12pt)))
    v(gap / 2)
    v(1fr)
    let tracking = if doc.language == "en" { 0pt } else { 8pt }
    par(text(font: sans, size: size * 2.6, tracking: tracking, stacked(doc.title, small: 16pt)))
    v(gap / 2)
    par(text(size: 12pt, number-line))
  })
  notices
  v(1fr)
  set text(size: size)
  pad(x: 8mm, on-lines(cover-rows("subject") + cover-rows("conclusion"), gap))
  v(1fr)
  let people = on-lines(cover-rows("people"), gap, signed: true)
  block(breakable: false, pad(x: 8mm, if seal == none { people } else {
    grid(columns: (1fr, 42mm), align: (horizon, horizon + right), people, seal)
  }))
  v(1.5fr)
  if cover-rows("laboratory") != () or look.qr != () {
    set text(size: 9pt)
    block(breakable: false, stroke: (top: rule), inset: (top: 3.5mm), grid(
      columns: (1fr, auto),
      column-gutter: 5mm,
      grid(
        columns: (auto, 1fr),
        column-gutter: 1em,
        row-gutter: 0.6em,
        ..cover-rows("laboratory").map(row => row.map(stacked)).flatten(),
        ..if look.qr != () { (stacked(look.fingerprint_label), look.fingerprint) },
      ),
      if look.qr != () { qr(look.qr, calc.max(22mm, look.qr.len() * 0.6mm)) },
    ))
  }
}

#if is-certificate {
  context {
    let sizes = ((11pt, 11.5pt), (8pt, 11.5pt), (5pt, 11pt), (3pt, 10.5pt), (2pt, 9.5pt), (1pt, 8.5pt), (0.5pt, 7.5pt))
    let fits(choice) = measure(cover(..choice), width: page.width - 2 * side).height < page.height - 62mm
    cover(..(sizes.filter(fits) + (sizes.last(),)).first())
  }
  pagebreak()
} else {
  let title = align(center, text(font: sans, size: if is-record { 15pt } else { 18pt }, stacked(doc.title, small: 12pt)))
  if doc.kind == "notice" { v(12mm) }
  if logo == "" { title } else {
    grid(columns: (32mm, 1fr, 32mm), align: horizon, picture(logo, 30mm, if is-record { 7mm } else { 12mm }), title)
  }
  if doc.kind == "notice" { v(8mm) }
  notices
}

// Neither the signatures nor the end mark ever have a page to themselves.
#let inside = doc.sections.filter(part => part.id not in on-cover)
#let ending = align(center, block(above: 0.8em)[— #inline(doc.end_mark) —])
// A line or two of remarks is no company for them.
#let slight(part) = part.id == "deviations" and part.blocks.all(data => {
  data.type == "fields" and data.rows.len() < 3 and not data.rows.flatten().any(long)
})
#while inside.len() > 1 and (inside.last().id in ("people", "laboratory", "statements") or slight(inside.last())) {
  let part = inside.pop()
  ending = block(breakable: false, width: 100%, above: 0.5em, inset: (top: 0.5em), section(part) + ending)
}
#for (index, part) in inside.enumerate(start: 1) { section(part, after: if index == inside.len() { ending }) }
