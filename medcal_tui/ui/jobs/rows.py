"""Jobs as the rows of a list."""

from abc import abstractmethod
from collections.abc import Sequence

from rich.text import Text

from medcal_tui.i18n import Translatable, _
from medcal_tui.procedures.model import Procedure
from medcal_tui.ui.kit.listing import Listing
from medcal_tui.ui.kit.text import Cell, clean, fit
from medcal_tui.workflow.jobs.loading import JobSummary, state_text
from medcal_tui.workflow.procedures.stored import stored_procedure
from medcal_tui.workflow.sync import receipts

_STYLES = {"issued": "good", "closed": "warn", "cancelled": "dim"}
_MARKS = {receipts.HERE: "↑", receipts.OFFICE: "●"}


class JobRows(Listing[JobSummary]):
    flexible: Sequence[int] = (0, 1, 2)

    def __init__(self) -> None:
        super().__init__()
        self._procedures: dict[str, Procedure] = {}
        self._whereabouts: dict[str, str] | None = None  # None while no office gives receipts

    @abstractmethod
    def find(self, query: str, limit: int) -> Sequence[JobSummary]: ...

    def fetch(self, query: str, limit: int) -> Sequence[JobSummary]:
        found = self.find(query, limit)
        for job in found:
            self.procedure(job)
        self._whereabouts = {} if receipts.receipts_in_use(self.shell.lab) else None
        return found

    def whereabouts(self, job: JobSummary) -> str:
        """Looked up only for the rows that are drawn."""
        if job.unexported or self._whereabouts is None:
            return receipts.HERE if job.unexported else receipts.SENT
        if job.job not in self._whereabouts:
            self._whereabouts[job.job] = receipts.SENT
            try:
                self._whereabouts[job.job] = receipts.whereabouts(self.shell.lab, job)
            except Exception as error:  # drawing must go on while the database is locked
                if not isinstance(error, Translatable):
                    raise
        return self._whereabouts[job.job]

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
            _MARKS.get(self.whereabouts(item), ""),
        )

    def detail(self, item: JobSummary, width: int) -> list[Text]:
        facts = (
            item.job,
            "" if item.unexported else _(receipts.WHEREABOUTS[self.whereabouts(item)]),
            item.number,
            item.date,
            item.model,
            item.customer,
            item.place,
            _("SIMULATED") * item.simulated,
        )
        return [fit(" · ".join(filter(None, facts)), width, style="dim")]
