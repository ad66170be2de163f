"""The forms for explaining, checking, issuing, amending and exporting."""

from collections.abc import Callable
from datetime import date
from functools import partial
from pathlib import Path

from medcal_tui.i18n import Message, Refusal
from medcal_tui.ui.certificates.sealing import SEALED, sealed_choice, with_key
from medcal_tui.ui.jobs.session import JobSession
from medcal_tui.ui.kit.fields import Choice, Entry
from medcal_tui.ui.kit.form import Form
from medcal_tui.ui.kit.reader import Confirm
from medcal_tui.ui.kit.shell import Shell
from medcal_tui.workflow.certificates import steps
from medcal_tui.workflow.certificates.handover import handover
from medcal_tui.workflow.certificates.sealing import Key
from medcal_tui.workflow.certificates.signers import require_allowed
from medcal_tui.workflow.certificates.standing import Standing
from medcal_tui.workflow.documents import WouldOverwrite
from medcal_tui.workflow.documents.exporting import pdf_available
from medcal_tui.workflow.jobs.details import details
from medcal_tui.workflow.jobs.findings.explaining import explain
from medcal_tui.workflow.jobs.findings.finding import Finding
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.numbering.supply import shortage
from medcal_tui.workflow.paths import typed_path
from medcal_tui.workflow.registers.prefill import suggestions


def explain_form(session: JobSession, finding: Finding) -> Form:
    def submit(values: dict[str, str]) -> None:
        session.job = explain(session.lab, session.job, finding.run, finding.key, values["text"])

    hint = Message("The certificate shows it as a deviation." if finding.departs else "The record shows it.")
    text = Entry("text", Message("Explanation"), hint=hint, required=True)
    return Form(Message("Explain"), [text], submit, intro=finding.described(session.job))


def person_field(lab: Lab, label: Message, name: str = "") -> Entry:
    return Entry("name", label, name, required=True, suggest=partial(suggestions, lab, "calibrator"))


def check_form(session: JobSession, standing: Standing) -> Form:
    steps.require_ready(standing)
    lab, seen = session.lab, standing.job

    def submit(values: dict[str, str]) -> None:
        session.job = steps.check(lab, seen, values["name"])
        lab.prefer("checker", values["name"])

    intro = Message(
        "The checker has compared the certificate with the record. Any later change undoes the check."
    )
    verb = Message("Check the job")
    return Form(
        verb, [person_field(lab, Message("Checked by"), lab.preference("checker"))], submit, verb, intro
    )


def issue_form(session: JobSession, standing: Standing) -> Form:
    steps.require_checked(standing)
    lab, seen, warned = session.lab, standing.job, set[str]()
    if none := shortage(lab):
        raise none

    def submit(values: dict[str, str]) -> None:
        name, checker = values["name"], standing.particulars().checker.name
        doubts = require_allowed(standing.signers.of_approver(name, date.today().isoformat(), checker))
        # Issue cannot be taken back, and the name may be a slip.
        if doubts and name not in warned:
            warned.add(name)
            raise Refusal("{problem} F9 issues all the same.", problem=doubts[0])
        session.job = steps.issue(lab, seen, values["name"], values["language"])

    detail = details(seen.procedure)["language"]
    languages = [(code, label) for code, label in detail.choices.items() if code]
    rows = [
        # Never filled in beforehand: a held-down F9 must not issue a certificate.
        person_field(lab, Message("Approved by")),
        Choice("language", detail.label, languages, standing.particulars().language),
    ]
    intro = Message(
        "Issue numbers the certificate and freezes it. After that, only an amendment can change it."
    )
    return Form(Message("Issue the certificate"), rows, submit, Message("Issue"), intro)


def amend_form(session: JobSession, standing: Standing) -> Form:
    def submit(values: dict[str, str]) -> None:
        session.job = steps.amend(session.lab, standing.job, values["reason"])

    intro = Message(
        "This reopens the job. Certificate {number} is kept, and a new one will name and replace it.",
        number=", ".join(standing.replaces),
    )
    reason = Entry("reason", Message("Reason"), standing.job.amendment, required=True)
    return Form(Message("Amend the certificate"), [reason], submit, Message("Amend"), intro)


def export_form(shell: Shell, standing: Standing, number: str) -> Form:
    lab = standing.lab

    def submit(values: dict[str, str]) -> None:
        folder = typed_path(values["folder"])
        given, chosen = handover(standing, number), values["formats"].split(",")
        if SEALED in chosen:
            given.require_sealable()

        def write(wanted: list[str], key: Key | None) -> None:
            _write(shell, partial(given.write, folder, wanted, key=key), folder)

        with_key(shell, chosen, write)
        lab.prefer("export folder", str(folder))

    formats: list[tuple[str, object]] = [
        ("md,csv", "Markdown + CSV"),
        ("md,csv,pdf", "PDF + Markdown + CSV"),
        ("pdf", "PDF"),
        *sealed_choice("pdf", "PDF"),
        ("label", Message("Label")),
        ("dcc", Message("Digital certificate (DCC)")),
        ("xlsx", "Excel"),
    ]
    rows = [
        Entry("folder", Message("Folder"), lab.preference("export folder") or str(Path.cwd()), required=True),
        Choice("formats", Message("Files"), formats, "md,csv,pdf" if pdf_available() else "md,csv"),
    ]
    draft = not number and standing.state not in ("issued", "closed")
    intro = Message("The job is not issued, so the documents are marked DRAFT.") if draft else ""
    return Form(Message("Export the documents"), rows, submit, Message("Export"), intro)


def _write(shell: Shell, write: Callable[..., list[Path]], folder: Path, overwrite: bool = False) -> None:
    def work() -> list[Path] | WouldOverwrite:
        try:
            return write(overwrite=overwrite)
        except WouldOverwrite as taken:
            return taken

    def done(outcome: list[Path] | WouldOverwrite) -> None:
        if isinstance(outcome, WouldOverwrite) and shell.message != (busy, ""):
            # The user is typing something else by now, and its Enter must not answer a question.
            shell.say(outcome, "bad")
        elif isinstance(outcome, WouldOverwrite):
            question = Message("{problem} Replace the files that differ?", problem=outcome)
            shell.say("")
            shell.open(Confirm(Message("Replace"), question, partial(_write, shell, write, folder, True)))
        else:
            shell.say(
                Message("Exported {count} files to {path}", count=len(outcome), path=str(folder)), "good"
            )

    busy = Message("Exporting…")
    shell.say(busy)
    shell.background(work, done)
