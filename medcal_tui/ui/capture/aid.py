"""The Readings tab's way to instruments. A job that is only typed never loads the rest."""

from medcal_tui.ui.capture.actions import CaptureActions
from medcal_tui.workflow.capture import setups
from medcal_tui.workflow.jobs.job import OPEN


class CaptureAid(CaptureActions):
    """Gives its place in the session to a `Controller` once an instrument is wanted."""

    def shown(self) -> None:
        job = self.session.job
        remembered = setups.remembered(self.session.lab).values()
        if job.state in OPEN and any(job.procedure.id in setup.uses for setup in remembered):
            self._controller()

    def capture(self) -> None:
        self._controller().capture()

    def open_devices(self) -> None:
        self._controller().open_devices()

    def open_warm_up(self) -> None:
        self._controller().open_warm_up()

    def _controller(self) -> CaptureActions:
        from medcal_tui.ui.capture.controller import Controller

        self.session.aid = controller = Controller(self.session)
        controller.shown()
        return controller
