"""The forms that cancel, close and reopen a job, and that void or uphold a certificate."""

from collections.abc import Callable, Sequence
from functools import partial

from medcal_tui.i18n import Message, Refusal, _
from medcal_tui.ui.kit.fields import Choice, Entry
from medcal_tui.ui.kit.form import Form
from medcal_tui.ui.kit.shell import Shell
from medcal_tui.workflow.attention.listing import uphold
from medcal_tui.workflow.certificates import endings, voiding
from medcal_tui.workflow.certificates.frozen import issues
from medcal_tui.workflow.jobs.job import OUTCOMES
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.registers.prefill import suggestions


def _reason(required: bool = True) -> Entry:
    return Entry("reason", Message("Reason"), required=required)


def cancel(shell: Shell, identity: str) -> None:
    job = load_job(shell.lab, identity)

    def submit(values: dict[str, str]) -> None:
        endings.cancel(shell.lab, job, values["reason"])
        shell.say(
            Message("{serial} is cancelled. “Reopen the job” takes that back.", serial=job.serial), "good"
        )

    intro = Message("{serial} will not count as a calibration. Its record stays.", serial=job.serial)
    shell.open(Form(Message("Cancel the job"), [_reason()], submit, Message("Cancel the job"), intro))


def close(shell: Shell, identity: str) -> None:
    job = load_job(shell.lab, identity)

    def submit(values: dict[str, str]) -> None:
        endings.close(shell.lab, job, values["outcome"], values["reason"])
        shell.say(
            Message("{serial} is closed. Exporting it writes the ward's notice.", serial=job.serial), "good"
        )

    outcomes = [(name, Message(label)) for name, label in OUTCOMES.items()]
    rows = [Choice("outcome", Message("Outcome"), outcomes, job.outcome), _reason(required=False)]
    shell.open(Form(Message("Close as not calibrated"), rows, submit, Message("Close"), job.serial))


def reopen(shell: Shell, identity: str) -> None:
    job = endings.reopen(shell.lab, load_job(shell.lab, identity))
    shell.views[-1].shown()
    shell.say(Message("{serial} is open again.", serial=job.serial), "good")


def void_job(shell: Shell, identity: str) -> None:
    live = [voiding.reference(shell.lab, identity, i.number) for i in issues(shell.lab, identity) if i.live]
    if len(live) > 1:
        raise Refusal("Several certificates are in force. Choose one on the attention list.")
    void(shell, live)


def void(shell: Shell, numbers: Sequence[str]) -> None:
    if not numbers:
        raise Refusal("There is no certificate in force to void.")
    intro = Message(
        "This cannot be undone. Exporting a void certificate writes the customer's notice. "
        "To void: {numbers}",
        numbers=", ".join(numbers) if len(numbers) < 4 else len(numbers),
    )
    _decide(shell, Message("Void the certificate"), intro, partial(voiding.void, shell.lab, numbers))


def let_stand(shell: Shell, number: str, doubt: str) -> None:
    _decide(shell, Message("Uphold the certificate"), doubt, partial(uphold, shell.lab, [number]))


def _decide(shell: Shell, verb: Message, intro: object, record: Callable[[str, str], object]) -> None:
    def submit(values: dict[str, str]) -> None:
        record(values["reason"], values["name"])
        shell.say(_("Recorded."), "good")

    suggest = partial(suggestions, shell.lab, "calibrator")
    by = Entry("name", Message("Decided by"), shell.lab.operator, required=True, suggest=suggest)
    shell.open(Form(verb, [_reason(), by], submit, verb, intro))
