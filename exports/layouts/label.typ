// Labels of 40 × 30 mm, in black alone, for a thermal printer of 203 dpi.
#let doc = json(bytes(sys.inputs.document))
#let lines(words) = if type(words) == str { (words,) } else { words }
#let dot = 25.4mm / 203

#set document(title: doc.labels.first().number)
#set text(font: "Noto Sans SC", size: 6.5pt, lang: "zh", ligatures: false, top-edge: 0.85em, bottom-edge: -0.15em)
#set par(leading: 0.15em, spacing: 0pt)
#set page(width: 40mm, height: 30mm, margin: 0mm) if not doc.sheet
#set page(paper: "a4", margin: (x: 5mm, y: 13.5mm)) if doc.sheet

// Smaller if need be, but never cut off.
#let fitted(body, width, height: 99mm) = context {
  let size = measure(body)
  let factor = calc.min(1, width / calc.max(size.width, 1pt), height / calc.max(size.height, 1pt))
  scale(factor * 100%, reflow: true, box(width: size.width + 0.01pt, body))
}

// Each module is a whole number of the printer's dots.
#let qr(rows) = {
  let count = rows.len()
  let runs = for (y, row) in rows.enumerate() {
    for run in row.matches(regex("1+")) { "M" + str(run.start) + " " + str(y) + "H" + str(run.end) + "v1H" + str(run.start) + "z" }
  }
  let svg = "<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 " + str(count) + " " + str(count) + "'><path d='" + runs + "'/></svg>"
  image(bytes(svg), width: count * calc.floor(116 / count) * dot)
}

#let one(item) = block(width: 40mm, height: 30mm, {
  let heading = (item.laboratory, ..item.marks.map(mark => lines(mark).join(" "))).filter(part => part != "")
  place(top + center, dy: 1.3mm, fitted(heading.join(" · ", default: ""), 37mm))
  place(dx: 16 * dot, dy: 48 * dot, qr(item.qr))
  place(dx: 18.4mm, dy: 5mm, fitted(height: 17mm, stack(
    spacing: 0.7mm,
    box(
      stroke: 0.8pt,
      fill: if item.failed { black },
      inset: (x: 1mm, y: 0.6mm),
      text(size: 9pt, fill: if item.failed { white } else { black }, {
        let (first, ..rest) = lines(item.outcome)
        first + rest.map(line => text(size: 6pt, " " + line)).join()
      }),
    ),
    ..item.dates.map(((label, day)) => text(size: 5.5pt, lines(label).join(" ")) + linebreak() + text(size: 8pt, day)),
  ), 20.4mm))
  place(top + center, dy: 22.6mm, fitted(text(size: 8pt, item.number), 37mm))
  place(top + center, dy: 26.1mm, fitted(item.serial, 37mm))
})

#if doc.sheet {
  grid(columns: (40mm,) * 5, stroke: 0.2pt + luma(170), ..doc.labels.map(one))
} else {
  doc.labels.map(one).join(pagebreak())
}
