"""A ProSim 8 that follows the cursor, and a scanner whose channels are a chamber's points."""

import pytest

from devices.ports import pty_stamp
from medcal_tui.ui.jobs.page import JobPage
from medcal_tui.workflow.capture import profiles, setups
from tests.devices.bench import Far, posix
from tests.everyday import CHAMBER, MONITOR, prepared
from tests.ui.driver import running
from tests.ui.jobs.test_monitor import up_to

pytestmark = posix


@pytest.fixture
def far(monkeypatch):
    monkeypatch.setattr(profiles, "list_ports", list)
    end = Far()
    yield end
    end.close()


def prosim(refused):
    replies = {b"REMOTE": b"RMAIN\r\n", b"LOCAL": b"LOCAL\r\n"}
    return lambda command: b"!03\r\n" if command in refused else replies.get(command, b"*\r\n")


def remember(lab, far, profile, procedure, **settings):
    setup = setups.Setup(far.port, profile, settings, {procedure: setups.Use()}, pty_stamp(far.port))
    setups.remember(lab, far.port, setup)


async def test_moving_on_sets_the_point_and_a_refused_one_takes_no_reading(lab, far):
    job, refused = up_to(lab, "heart_rate_low@30"), {b"NSRA=060"}
    far.play(prosim(refused), end=b"\r")
    async with running(lab, lambda: JobPage(lab, job)) as tui:
        session = tui.top.session
        await tui.send("<f6>", "<f5>", far.port, "<enter>", "prosim", "<enter>", "<escape>")
        for setting in ("30 /min, 0.5 mV", "30 /min, 2.0 mV"):
            await tui.until(f"set to {setting}")
            await tui.send("30\r")
        await tui.until("not set: The instrument reports an error: “!03”")
        assert "120 /min" in tui.text
        await tui.send("60\r")
        assert "not saved" in tui.text and "heart_rate_low@60" not in session.evaluation.readings
        await tui.send("<escape>")
        await tui.paste("60\n120\n")
        assert "cannot be pasted" in tui.text
        refused.clear()
        await tui.send("<f5>")
        await tui.until("set to 60 /min, 0.5 mV")
        await tui.send("61\r")
        reading = session.job.cell("as-found", "heart_rate_low@60", 1)
        assert (reading.value, reading.origin, reading.profile) == ("61", "typed", "fluke-prosim8")
        assert reading.raw.startswith("NSRA=060 *")
        # Static pressure is made on its panel, which has to be free for that.
        await tui.send("<f8>")
        await tui.until(lambda: far.heard[-1] == b"LOCAL" and "set this point by hand" in tui.text)
        await tui.send("50\r", "<f8>")
        await tui.until("set to 150 mmHg, 100 mmHg, 80 /min")
    assert far.heard[:4] == [b"REMOTE", b"NSRA=030", b"ECGAMPL=0.50", b"ECGRUN=TRUE"]
    assert b"NIBPP=150,100" in far.heard and session.evaluation.readings["static_mmhg@50"] == ["50"]


async def test_a_value_typed_before_the_point_is_set_is_not_saved(lab, far):
    job = up_to(lab, "pulse_rate@30")
    far.play(prosim(()), end=b"\r")
    remember(lab, far, "fluke-prosim8", MONITOR)
    async with running(lab, lambda: JobPage(lab, job)) as tui:
        await tui.until("set to 30 /min, 95 %")
        await tui.send("30\r", "30\r")
        readings = tui.top.session.evaluation.readings
        assert [name for name in readings if "pulse" in name] == ["pulse_rate@30"]
        assert "has not been set" in tui.text


async def test_each_of_a_chambers_points_has_its_own_channel(lab, far):
    job, sent = prepared(lab, CHAMBER), [f"{4 + n / 10:.4f}" for n in range(1, 17)]
    line = ", ".join(f"{float(text):+.5e}" for text in sent).encode() + b"\n"
    far.answer({b"FETCH?": line, b"*IDN?": b"AT4516\n", b"SYST:UNIT?": b"cel\n"})
    remember(lab, far, "applent-at4516", CHAMBER, interval="0.05")
    async with running(lab, lambda: JobPage(lab, job)) as tui:
        session = tui.top.session
        await tui.until("~4.2")
        await tui.send("<f5>")
        await tui.until(lambda: session.evaluation.readings)
        read = {name: float(cells[0]) for name, cells in session.evaluation.readings.items()}
        assert read == {f"temperature@{n}": float(sent[n - 1]) for n in range(1, 10)}
        await tui.send("<f6>", "<f7>")
        assert "channel 2" in tui.line("Temperature (2)")
