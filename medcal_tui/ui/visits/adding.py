"""Adding devices to a visit: one on the spot, a ledger, or what the register holds."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from medcal_tui.i18n import Message, _
from medcal_tui.procedures.model import Procedure
from medcal_tui.ui.importing.chooser import FileChooser
from medcal_tui.ui.jobs.detail_fields import field_for
from medcal_tui.ui.jobs.new_job import StartForm, pick_procedure
from medcal_tui.ui.kit.listing import Picker
from medcal_tui.ui.kit.shell import Shell
from medcal_tui.ui.sync.task import Outcome, Task
from medcal_tui.workflow.importing.registers.merging import register_header
from medcal_tui.workflow.importing.registers.rows import LedgerOptions, register_sheets
from medcal_tui.workflow.jobs.details import details
from medcal_tui.workflow.jobs.job import Job
from medcal_tui.workflow.jobs.loading import JobSummary, load_job
from medcal_tui.workflow.procedures.library import available_procedures
from medcal_tui.workflow.visits import adding
from medcal_tui.workflow.visits.device_names import procedure_named
from medcal_tui.workflow.visits.rooms import ward_of
from medcal_tui.workflow.visits.visit import Visit

_ASKED = ("serial", "asset", "model", "maker", "place")


def offer_ways(shell: Shell, visit: Visit, one: Callable[[], None]) -> None:
    ways: list[tuple[Sequence[object], Callable[[], None]]] = [
        ([Message("One device, on the spot")], one),
        ([Message("The devices in the customer's ledger")], lambda: shell.open(LedgerPage(visit))),
        ([Message("The devices that are due")], partial(_registered, shell, visit, True)),
        ([Message("All the customer's devices in the register")], partial(_registered, shell, visit, False)),
    ]
    shell.open(Picker(Message("Add devices"), ways, lambda run: run()))


def add_one(
    shell: Shell,
    visit: Visit,
    number: str,
    beside: JobSummary | None,
    started: Callable[[Job], object],
    earlier: JobSummary | None,
) -> None:
    """`number` was typed or scanned. The job `beside` suggests the procedure and the ward.

    An `earlier` job on this device still knows it, if cancelling took it out of the register.
    """
    lab, device = shell.lab, adding.registered(shell.lab, visit, number)
    known = device.values if device else {"serial": number, "place": ward_of(beside.place) if beside else ""}
    if earlier and not device:
        known = {name: load_job(lab, earlier.job).field(name) for name in _ASKED}

    def ask(procedure: Procedure) -> None:
        def begin(values: dict[str, str]) -> None:
            started(adding.add_device(lab, visit, procedure, values, {}))

        rows = [field_for(lab, details(procedure)[name], known.get(name, "")) for name in _ASKED]
        form = StartForm(
            lab, procedure, Message("New job: {procedure}", procedure=procedure.title), rows, begin, started
        )
        form.visit = visit.id
        shell.open(form)

    last = (
        known.get("procedure")
        or procedure_named(known.get("name", ""))
        or (beside.procedure if beside else "")
    )
    pick_procedure(shell, Message("New job: choose the procedure"), ask, last)


def _registered(shell: Shell, visit: Visit, due: bool) -> None:
    title = Message("Add devices")
    shell.open(
        Task(
            title, lambda lab, _progress: adding.add_registered(lab, visit, due=due), partial(_report, shell)
        )
    )


def _report(shell: Shell, added: adding.Added) -> None:
    total, *doubts = added.messages()
    if doubts:
        shell.open(Outcome(Message("Add devices"), [(total, ""), *((doubt, "warn") for doubt in doubts)]))
    else:
        shell.say(total, "good")


class LedgerPage(FileChooser):
    def __init__(self, visit: Visit) -> None:
        super().__init__()
        self._visit = visit

    def title(self) -> str:
        return _("The devices in the customer's ledger")

    def blank(self) -> tuple[str, list[str]]:
        return "devices", register_header("device")

    def picked(self, path: Path) -> None:
        def choose(names: list[str]) -> None:
            if len(names) > 1:
                self.shell.open(
                    Picker(Message("Sheet"), [((n,), n) for n in names], partial(self._ask, path))
                )
            else:
                self._ask(path, "")

        self.load(lambda: register_sheets("device", path, self.encoding), choose)

    def _ask(self, path: Path, sheet: str) -> None:
        shell, options = self.shell, LedgerOptions(sheet, {}, self.encoding)

        def done(added: adding.Added) -> None:
            shell.close(self)
            _report(shell, added)

        def add(procedure: str) -> None:
            shell.open(
                Task(
                    Message("Add devices"),
                    lambda lab, progress: adding.add_ledger(
                        lab, self._visit, path, options, procedure, progress
                    ),
                    done,
                )
            )

        procedures: list[tuple[Sequence[object], str]] = [
            ([Message("By the register, or the device's name")], "")
        ]
        procedures += [([each.title], each.id) for each in available_procedures(shell.lab)[0]]
        shell.open(Picker(Message("The procedure for rows that name none"), procedures, add))
