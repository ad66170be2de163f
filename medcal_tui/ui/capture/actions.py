"""The keys that lead to instruments, whether or not one is connected yet."""

from abc import ABC, abstractmethod

from medcal_tui.i18n import _
from medcal_tui.ui.jobs.session import EntryAid, JobSession
from medcal_tui.ui.kit.view import Action


class CaptureActions(EntryAid, ABC):
    def __init__(self, session: JobSession) -> None:
        self.session = session

    def actions(self) -> list[Action]:
        connected = _("Capture") if self.interval() else ""
        actions = [
            Action(_("Capture this row from the instruments"), self.capture, "f5", connected),
            Action(_("Set up instruments"), self.open_devices, "f6", _("Connect")),
        ]
        if self.session.job.procedure.steadiness:
            actions.append(Action(_("Log and plot the warm-up"), self.open_warm_up, "ctrl+w"))
        return actions

    @abstractmethod
    def capture(self) -> None: ...

    @abstractmethod
    def open_devices(self) -> None: ...

    @abstractmethod
    def open_warm_up(self) -> None: ...
