import signal
from contextlib import closing

import pytest

from devices.ports import pty_stamp
from medcal_tui.workflow.capture import setups
from tests.devices.bench import Far, posix, until
from tests.devices.fakes import Meter34401A
from tests.terminal import MEDCAL, QUIT, Terminal
from tests.ui.jobs.helpers import new_job


@posix
@pytest.mark.parametrize("way", ["quit", "SIGTERM"])
def test_the_panel_is_given_back_when_the_screens_end(lab, way):
    job = new_job(lab, "infant-warmer")
    with closing(Far()) as far:
        far.play(meter := Meter34401A())
        uses = {"infant-warmer": setups.Use()}
        setups.remember(
            lab, far.port, setups.Setup(far.port, "scpi", {"unit": "V"}, uses, pty_stamp(far.port))
        )
        with Terminal(*MEDCAL, "open", job.id) as terminal:
            terminal.until("36.52")
            assert meter.remote
            if way == "quit":
                terminal.send(QUIT)
            else:
                terminal.process.send_signal(signal.Signals[way])
            until(lambda: not meter.remote)
