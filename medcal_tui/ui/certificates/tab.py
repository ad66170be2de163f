"""The Certificate tab: what blocks issue, and the certificate and the record as they would print."""

from collections.abc import Callable, Sequence
from functools import partial

from rich.text import Text

from medcal_tui.i18n import Message, Translatable, _, describe, language
from medcal_tui.ui.certificates import dialogs
from medcal_tui.ui.certificates.preview import preview
from medcal_tui.ui.jobs.session import JobSession
from medcal_tui.ui.kit.listing import Picker
from medcal_tui.ui.kit.reader import Reader
from medcal_tui.ui.kit.text import (
    Cell,
    beside,
    clean,
    clickable,
    join,
    marked,
    padded,
    rule,
    scroll_bar,
    scrolled,
    sentences,
    spread,
    wrap,
)
from medcal_tui.ui.kit.view import Action, Key, View
from medcal_tui.ui.sync.gaps import ask_review
from medcal_tui.workflow.certificates import steps
from medcal_tui.workflow.certificates.blockers import Blocker
from medcal_tui.workflow.certificates.handover import notice
from medcal_tui.workflow.certificates.standing import CHECK_AGAIN, Standing
from medcal_tui.workflow.jobs.job import ENDED, OPEN

BLOCKERS = "blockers"
_LIST_WIDTH = 46
_WIDE = 125


class CertificateTab(View):
    """← and → step through its parts. On a wide screen the list has the certificate beside it."""

    def __init__(self, session: JobSession) -> None:
        self._session = session
        self._standing = Standing(session.lab, session.job)
        self._part, self._index, self._top = BLOCKERS, 0, 0
        self._cautions = self._standing.cautions
        self._room = (78, 18)
        self._earlier = ""  # the number of a certificate shown in place of the current one
        self._pages: dict[tuple[str, str, int], list[Text]] = {}
        self._readers = {kind: Reader("", partial(self._page, kind)) for kind in ("certificate", "record")}

    def shown(self) -> None:
        self._load()

    def _load(self) -> None:
        before, fresh = self._standing, Standing(self._session.lab, self._session.job)
        blockers, self._cautions = fresh.blockers, fresh.cautions
        self._standing, self._pages = fresh, {}
        self._index = max(0, min(self._index, len(blockers) - 1))
        if before.state != self._standing.state:
            self._earlier, self._readers["certificate"].top = "", 0
        if blockers and not before.blockers:
            self._part = BLOCKERS
        elif self._part not in self._parts():
            self._part = "certificate"

    def _follow(self) -> Standing:
        """An instrument, or someone else at this database, may change the job at any time."""
        if self._standing.job is not self._session.job:
            try:
                self._load()
            except Exception as error:
                # A busy database must not end the app while it draws. Each step looks at the job again.
                if not isinstance(error, Translatable):
                    raise
        return self._standing

    def _parts(self) -> dict[str, str]:
        blockers = {BLOCKERS: _("To mend")} if self._standing.blockers else {}
        return blockers | {"certificate": _("Certificate"), "record": _("Raw record")}

    @property
    def _blocker(self) -> Blocker | None:
        blockers = self._follow().blockers
        return blockers[self._index] if self._part == BLOCKERS else None

    def help(self) -> str:
        return _(
            "A certificate goes from draft to checked to issued. “To mend” lists what blocks that: Enter "
            "goes to the place, and F2 explains a finding that must stand. ← and → show the certificate and "
            "the raw record. A draft can be exported at any time."
        )

    def press(self, key: Key) -> bool:
        count = len(self._follow().blockers)
        if step := {"left": -1, "shift+tab": -1, "right": 1, "tab": 1}.get(key.name):
            parts = list(self._parts())
            self._part = parts[(parts.index(self._part) + step) % len(parts)]
            return True
        if self._part != BLOCKERS:
            # In a burst of keys nothing is drawn between them, and a reader learns its page from drawing.
            self._readers[self._part].draw(*self._room)
            return self._readers[self._part].press(key)
        moves = {"up": -1, "down": 1, "pageup": -10, "pagedown": 10, "home": -count, "end": count}
        self._index = max(0, min(self._index + moves.get(key.name, 0), count - 1))
        return key.name in moves

    def actions(self) -> list[Action]:
        standing, session, blocker = self._follow(), self._session, self._blocker
        actions = []
        if blocker:
            actions.append(
                Action(_("Go to what blocks issue"), partial(self._go, blocker), "enter", _("Go there"))
            )
        if blocker and (finding := blocker.finding):
            explain = partial(self._open, partial(dialogs.explain_form, session, finding))
            actions.append(Action(_("Explain why it may stand"), explain, "f2", _("Explain")))
        export = partial(self._open, partial(dialogs.export_form, self.shell, standing, self._earlier))
        actions += [*self._steps(), Action(_("Export the documents"), export, "f5", _("Export"))]
        if len(standing.issues) > (standing.state == "issued"):
            actions.append(Action(_("Show an earlier certificate"), self._choose_issue, "f7", _("History")))
        shows = (Action(_("Show: {part}", part=n), partial(self._show, p)) for p, n in self._parts().items())
        return [*actions, *shows]

    def _steps(self) -> list[Action]:
        standing = self._standing
        check, issue, amend = (
            partial(self._open, partial(form, self._session, standing))
            for form in (dialogs.check_form, dialogs.issue_form, dialogs.amend_form)
        )
        if standing.state in ENDED:
            return []
        if standing.state == "issued":
            return [Action(_("Amend the certificate"), amend, "f6", _("Amend"))]
        checked = standing.state == "checked"
        actions = [
            Action(
                _("Check the job"),
                check,
                "" if checked else "f9",
                "" if standing.blockers else _("Check the job"),
            ),
            Action(_("Issue the certificate"), issue, "f9" if checked else "", _("Issue")),
        ]
        if standing.replaces:
            actions.append(Action(_("Change the amendment's reason"), amend, "f6"))
            actions.append(Action(_("Cancel the amendment"), self._cancel_amendment))
        return actions

    def _open(self, make: Callable[[], View]) -> None:
        self.shell.open(make())

    def _show(self, part: str) -> None:
        self._part = part

    def _cancel_amendment(self) -> None:
        self._session.job = steps.cancel_amendment(self._session.lab, self._session.job)

    def _go(self, blocker: Blocker) -> None:
        session, finding = self._session, blocker.finding
        if blocker.field:
            session.show_field(blocker.field)
        elif finding and not finding.series:
            self.shell.open(dialogs.explain_form(session, finding))
        elif finding or blocker.code in ("no_results", "conclusion"):
            series = finding.series if finding else next(iter(session.job.procedure.tables), "")
            session.show_cell(blocker.run, series, finding.row if finding else None)
        elif blocker.code in CHECK_AGAIN:
            self.shell.open(dialogs.check_form(session, self._standing))
        elif blocker.code == "amendment":
            self.shell.open(dialogs.amend_form(session, self._standing))
        elif blocker.code == "gap":
            ask_review(self.shell, session.job.id, blocker.message)
        elif blocker.code == "unconfirmed":
            from medcal_tui.ui.procedures.sheet import SheetPage

            self.shell.open(SheetPage(session.lab, session.job.procedure))
        elif blocker.code == "laboratory":
            from medcal_tui.ui.registers.forms import laboratory_form

            self.shell.open(laboratory_form(session.lab))
        else:
            from medcal_tui.ui.sync.conflicts import ConflictsPage

            self.shell.open(ConflictsPage(session.job.id if blocker.code == "conflict" else None))

    def _choose_issue(self) -> None:
        def picked(number: str) -> None:
            self._earlier, self._part = number, "certificate"

        standing = self._standing
        options: list[tuple[Sequence[object], str]] = [
            ((i.number, i.date, i.status), i.number) for i in reversed(standing.issues)
        ]
        if standing.state in OPEN:
            options.insert(0, ((Message("The amendment under way"), "", ""), ""))
        self.shell.open(Picker(Message("Show an earlier certificate"), options, picked))

    def note(self) -> Cell:
        scrolling = "" if self._part == BLOCKERS else self._readers[self._part].note()
        return Text(sentences(_("← → change the view."), scrolling), "dim")

    def draw(self, width: int, height: int) -> list[Text]:
        self._follow()
        head = [spread(self._bar(), self._summary(), width)]
        for caution in self._cautions[:3]:
            head += wrap(f"! {caution}", width, "warn", indent=2)
        head.append(rule(width))
        room = height - len(head)
        self._room = (width, room)
        if self._part != BLOCKERS:
            return head + self._readers[self._part].draw(width, room)
        if width < _WIDE:
            return head + self._list(width, room)
        page = self._readers["certificate"].draw(width - _LIST_WIDTH - 3, room)
        return head + beside(padded(self._list(_LIST_WIDTH, room), room), _LIST_WIDTH, page)

    def _bar(self) -> Text:
        names = (
            clickable(
                clean(f"● {name}", "strong") if part == self._part else clean(f"○ {name}", "dim"),
                partial(self._show, part),
            )
            for part, name in self._parts().items()
        )
        return join(*names, gap="  ")

    def _summary(self) -> Text:
        standing = self._standing
        if (issue := standing.named(self._earlier)) and issue.replaced_by:
            return clean(_("Replaced by {number}", number=issue.replaced_by[-1]), "warn")
        return clean(str(standing.summary()), "warn" if standing.blockers or self._notice else "good")

    def _list(self, width: int, height: int) -> list[Text]:
        lines: list[Text] = []
        owners: list[int] = []
        for index, blocker in enumerate(self._standing.blockers):
            first, *rest = wrap(describe(blocker.message), width - 4)
            item = [marked(first, width, index == self._index), *(join("    ", line) for line in rest)]
            if index == self._index:
                for row in (len(lines) + len(rest), len(lines)):
                    self._top = scrolled(self._top, row, 10**6, height)
            lines += [clickable(line, partial(self._go, blocker)) for line in item]
            owners += [index] * len(item)
        self._top = max(0, min(self._top, len(lines) - height))

        def go(row: int) -> None:
            self._index = owners[row]

        return scroll_bar(lines[self._top : self._top + height], self._top, len(lines), go)

    @property
    def _notice(self) -> bool:
        issue = self._standing.named(self._earlier) or self._standing.issue
        return self._standing.state in ENDED or bool(issue and issue.void)

    def _previewed(self, kind: str, width: int) -> list[Text]:
        standing = self._standing
        found = notice(standing, self._earlier) if kind == "certificate" and self._notice else None
        lines = [*preview(found.document, width), Text()] if found else []
        if found and standing.state == "closed" and not self._earlier:
            return lines
        return lines + preview(standing.document(kind, self._earlier), width)

    def _page(self, kind: str, width: int) -> list[Text]:
        key = (kind, self._earlier + language(), width)
        if key not in self._pages:
            try:
                self._pages[key] = self._previewed(kind, width)
            except Exception as error:
                if not isinstance(error, Translatable):
                    raise
                return wrap(describe(error), width, "bad")
        return self._pages[key]
