"""Checking, issuing and exporting a whole visit."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from medcal_tui.i18n import Message
from medcal_tui.ui.certificates.dialogs import person_field
from medcal_tui.ui.certificates.sealing import sealed_choice, with_key
from medcal_tui.ui.kit.fields import Choice, Entry
from medcal_tui.ui.kit.form import Form
from medcal_tui.ui.kit.listing import Picker
from medcal_tui.ui.kit.shell import Shell
from medcal_tui.ui.sync.task import Outcome, Task
from medcal_tui.ui.visits.queue import CheckQueue
from medcal_tui.workflow.certificates.sealing import Key
from medcal_tui.workflow.documents.exporting import pdf_available
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.paths import typed_path
from medcal_tui.workflow.visits.finishing import Finished, Progress, check_visit, issue_visit
from medcal_tui.workflow.visits.folder import Written, export_visit
from medcal_tui.workflow.visits.visit import Visit, jobs_of


def offer_steps(shell: Shell, visit: Visit) -> None:
    ways: list[tuple[Sequence[object], Callable[[Shell, Visit], None]]] = [
        ([Message("Step through the jobs to check")], step_through),
        ([Message("Check all that are ready")], check_all),
        ([Message("Issue all that are checked")], issue_all),
        ([Message("Write the customer's folder")], export_all),
    ]
    picker = Picker(Message("Finish the visit"), ways, lambda run: run(shell, visit))
    states = {job.state for job in jobs_of(shell.lab, visit)}
    picker.index = 2 if "checked" in states else 0 if "draft" in states else 3
    shell.open(picker)


def _ask_checker(shell: Shell, verb: Message, intro: object, then: Callable[[str], object]) -> None:
    def submit(values: dict[str, str]) -> None:
        shell.lab.prefer("checker", values["name"])
        then(values["name"])

    name = person_field(shell.lab, Message("Checked by"), shell.lab.preference("checker"))
    shell.open(Form(verb, [name], submit, Message("Check"), intro))


def step_through(shell: Shell, visit: Visit) -> None:
    _ask_checker(
        shell, Message("Step through the jobs to check"), "", lambda name: shell.open(CheckQueue(visit, name))
    )


def check_all(shell: Shell, visit: Visit) -> None:
    verb = Message("Check all that are ready")
    intro = Message(
        "The checker has compared the certificate with the record. Any later change undoes the check."
    )
    _ask_checker(shell, verb, intro, partial(_run, shell, verb, check_visit, visit, "Jobs checked: {count}."))


def issue_all(shell: Shell, visit: Visit) -> None:
    verb = Message("Issue all that are checked")

    def submit(values: dict[str, str]) -> None:
        _run(shell, verb, issue_visit, visit, "Certificates issued: {count}.", values["name"])

    intro = Message(
        "Issue numbers the certificate and freezes it. After that, only an amendment can change it."
    )
    # Never filled in beforehand: a held-down key must not issue certificates.
    shell.open(Form(verb, [person_field(shell.lab, Message("Approved by"))], submit, Message("Issue"), intro))


def _run(
    shell: Shell,
    title: Message,
    step: Callable[[Lab, Visit, str, Progress], Finished],
    visit: Visit,
    total: str,
    name: str,
) -> None:
    def done(finished: Finished) -> None:
        doubts = [(message, "warn") for message in (*finished.cautions, *finished.refused)]
        shell.open(Outcome(title, [(Message(total, count=len(finished.done)), ""), *doubts]))

    shell.open(Task(title, lambda lab, progress: step(lab, visit, name, progress), done))


def export_all(shell: Shell, visit: Visit) -> None:
    title = Message("Write the customer's folder")

    def done(written: Written) -> None:
        shell.open(Outcome(title, [(written.summary(), ""), *((each, "warn") for each in written.cautions)]))

    def submit(values: dict[str, str]) -> None:
        folder, formats = typed_path(values["folder"]), values["formats"].split(",")
        shell.lab.prefer(f"folder of {visit.id}", str(folder))
        records = bool(values["records"])

        def write(wanted: list[str], key: Key | None) -> None:
            def work(lab: Lab, progress: Progress) -> Written:
                return export_visit(lab, visit, folder, wanted, progress, records=records, key=key)

            shell.open(Task(title, work, done))

        with_key(shell, formats, write)

    formats: list[tuple[str, object]] = [
        ("pdf,xlsx", "PDF + Excel"),
        ("md,xlsx", "Markdown + Excel"),
        ("md,csv", "Markdown + CSV"),
        ("pdf,xlsx,label", Message("PDF + Excel + sheets of labels")),
        ("pdf,xlsx,dcc", "PDF + Excel + DCC"),
        *sealed_choice("pdf,xlsx", "PDF + Excel"),
    ]
    rows = [
        Entry(
            "folder",
            Message("Folder"),
            shell.lab.preference(f"folder of {visit.id}") or str(Path.cwd() / visit.id),
            required=True,
        ),
        Choice("formats", Message("Files"), formats, "pdf,xlsx" if pdf_available() else "md,xlsx"),
        Choice("records", Message("Raw records"), [("", Message("no")), ("yes", Message("yes"))]),
    ]
    shell.open(Form(title, rows, submit, Message("Export")))
