"""Recording that a gap, or a job that may rest on one, needs no more attention."""

from medcal_tui.i18n import Message
from medcal_tui.ui.kit.fields import Entry
from medcal_tui.ui.kit.form import Form
from medcal_tui.ui.kit.shell import Shell


def ask_review(shell: Shell, reference: str, problem: object) -> None:
    def submit(values: dict[str, str]) -> None:
        from medcal_tui.workflow.sync.gaps import review

        shell.say(review(shell.lab, reference, values["reason"]), "good")

    hint = Message("What was checked, and against what.")
    reason = Entry("reason", Message("Reason"), hint=hint, required=True)
    shell.open(Form(Message("Review against the gap"), [reason], submit, intro=problem))
