"""Every visit, newest first."""

from collections.abc import Sequence

from medcal_tui.i18n import _
from medcal_tui.ui.kit.listing import Listing, matches
from medcal_tui.ui.kit.text import Cell
from medcal_tui.ui.kit.view import Action
from medcal_tui.ui.visits.board import Board
from medcal_tui.ui.visits.forms import new_visit_form
from medcal_tui.workflow.visits.visit import Visit, jobs_of, list_visits, tally

Row = tuple[Visit, tuple[int, int]]


class VisitList(Listing[Row]):
    flexible = (0, 1)

    def title(self) -> str:
        return _("Visits")

    def help(self) -> str:
        return _(
            "A visit holds a customer's devices, the standards carried and what was agreed. Its jobs take "
            "those from it, and are checked, issued and exported together. A lone job needs no visit."
        )

    def empty(self) -> str:
        return _("There are no visits yet. Press F5 to start one.")

    def fetch(self, query: str, limit: int) -> Sequence[Row]:
        lab = self.shell.lab
        visits = (
            v
            for v in list_visits(lab, None if query else limit)
            if matches(query, (v.customer, v.order, v.id))
        )
        return [(visit, tally(jobs_of(lab, visit))) for visit in [*visits][:limit]]

    def header(self) -> Sequence[Cell]:
        return _("Customer"), _("Order number"), _("Date"), _("Done")

    def cells(self, item: Row) -> Sequence[Cell]:
        visit, (done, devices) = item
        return visit.customer, visit.order, visit.created, f"{done}/{devices}"

    def choose(self, item: Row) -> None:
        self.shell.open(Board(item[0].id))

    def actions(self) -> list[Action]:
        return [Action(_("Start a visit"), self._new, "f5", _("New visit")), *super().actions()]

    def _new(self) -> None:
        self.shell.open(new_visit_form(self.shell.lab, lambda visit: self.shell.open(Board(visit.id))))
