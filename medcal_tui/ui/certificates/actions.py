"""The ways to end a job or its certificate, offered wherever a job is in view."""

from collections.abc import Callable
from functools import partial

from medcal_tui.i18n import _
from medcal_tui.ui.kit.shell import Shell
from medcal_tui.ui.kit.view import REMOVING, Action
from medcal_tui.workflow.jobs.job import ENDED


def ending_actions(
    shell: Shell, job: str, state: str, number: str, before: Callable[[], object] = str
) -> list[Action]:
    """`before` may save or refuse what is being typed."""

    def run(name: str) -> None:
        from medcal_tui.ui.certificates import endings

        before()
        getattr(endings, name)(shell, job)

    if state in ENDED:
        return [
            Action(
                _("Reopen the job"),
                partial(run, "reopen"),
                "ctrl+x",
                _("Reopen"),
                words="undo restore 撤销 恢复",
            )
        ]
    actions = [
        Action(
            _("Close as not calibrated: in use, faulty, not found"),
            partial(run, "close"),
            "ctrl+x",
            words="broken skip 跳过 损坏",
        ),
        Action(_("Cancel the job"), partial(run, "cancel"), words=f"{REMOVING} abandon 作废"),
    ]
    void = Action(
        _("Void the certificate"), partial(run, "void_job"), words=f"{REMOVING} withdraw revoke 撤回"
    )
    return [void, *actions] if number else actions
