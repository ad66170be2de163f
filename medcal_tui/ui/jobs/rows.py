"""Jobs as the rows of a list."""

from abc import abstractmethod
from collections.abc import Sequence

from rich.text import Text

from medcal_tui.i18n import _
from medcal_tui.procedures.model import Procedure
from medcal_tui.ui.kit.listing import Listing
from medcal_tui.ui.kit.text import Cell, clean, fit
from medcal_tui.workflow.jobs.loading import JobSummary, state_text
from medcal_tui.workflow.procedures.stored import stored_procedure

_STYLES = {"issued": "good", "closed": "warn", "cancelled": "dim"}


class JobRows(Listing[JobSummary]):
    flexible = (0, 1, 2)

    def __init__(self) -> None:
        super().__init__()
        self._procedures: dict[str, Procedure] = {}

    @abstractmethod
    def find(self, query: str, limit: int) -> Sequence[JobSummary]: ...

    def fetch(self, query: str, limit: int) -> Sequence[JobSummary]:
        found = self.find(query, limit)
        for job in found:
            self.procedure(job)
        return found

    def procedure(self, job: JobSummary) -> Procedure:
        if job.digest not in self._procedures:
            self._procedures[job.digest] = stored_procedure(self.shell.lab, job.digest)
        return self._procedures[job.digest]

    def header(self) -> Sequence[Cell]:
        return _("Serial number"), _("Device"), _("Customer"), _("Date"), _("State"), ""

    def cells(self, item: JobSummary) -> Sequence[Cell]:
        state = clean(state_text(item), "warn" if item.void else _STYLES.get(item.state, ""))
        return (
            item.serial,
            item.device or str(self._procedures[item.digest].title),
            item.customer,
            item.date or clean(_("not begun"), "dim"),
            clean(_("conflict"), "bad") if item.conflicted else state,
            "↑" if item.unexported else "",
        )

    def detail(self, item: JobSummary, width: int) -> list[Text]:
        facts = (
            item.job,
            item.number,
            item.date,
            item.model,
            item.customer,
            item.place,
            _("SIMULATED") * item.simulated,
        )
        return [fit(" · ".join(filter(None, facts)), width, style="dim")]
