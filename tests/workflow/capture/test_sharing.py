"""Benches that share connections, and the rule that a channel has one job."""

import random
from contextlib import closing

import pytest

from medcal_tui.i18n import Refusal
from medcal_tui.workflow.capture import claims, handover, profiles, running, setups
from medcal_tui.workflow.capture.bench import Bench
from medcal_tui.workflow.capture.rack import Rack
from tests.devices.bench import Far, posix, until
from tests.ui.jobs.helpers import TEMPERATURES, new_job

DISCS = {name: at for at, name in enumerate(TEMPERATURES[1:], 1)}
pytestmark = posix


@pytest.fixture
def rack(monkeypatch):
    monkeypatch.setattr(profiles, "list_ports", list)
    with closing(Rack()) as made:
        yield made


@pytest.fixture
def fars():
    with closing(Far()) as one, closing(Far()) as two:
        yield one, two


def bench_for(lab, rack, far=None, width=5):
    job = new_job(lab)
    for other in rack.benches:
        other.in_front = False
    bench = Bench(lab, job.procedure, job.id, rack)
    bench.refresh()
    if far:
        bench.set_up(far.port, "line", {})
        bench.assign(bench.instruments[far.port], DISCS, width)
        until(lambda: bench.instruments[far.port].reader.connected)
    return bench, job


def test_no_sequence_of_steps_gives_a_channel_to_two_jobs(lab, rack, fars):
    rng, port = random.Random(13), fars[0].port
    benches = [bench_for(lab, rack, fars[0], 15)[0]]
    for first in (6, 11):
        benches.append(bench := bench_for(lab, rack)[0])
        handover.take(bench, handover.offers(bench, DISCS)[0])
        assert list(bench.source("tm").use.channels.values()) == list(range(first, first + 5))
    for _step in range(60):
        front = rng.choice(benches)
        for bench in benches:
            bench.in_front = bench is front
        rack.refresh()
        instrument, roll = front.instruments.get(port), rng.random()
        if not instrument:
            front.connect(setups.remembered(lab)[port])
        elif offers := handover.offers(front, DISCS):
            handover.take(front, rng.choice(offers))
        elif roll < 0.2:
            front.disconnect(instrument.setup)
        else:
            front.assign(instrument, dict(zip(DISCS, rng.sample(range(1, 16), 5), strict=True)), 15)
        used = [set(one.use.channels.values()) for bench in benches for one in bench.instruments.values()]
        assert sum(map(len, used)) == len(set().union(*used))


def test_a_sample_from_before_the_handover_never_reaches_the_new_job(lab, rack, fars):
    far = fars[0]
    bench_for(lab, rack, far)
    second, _job = bench_for(lab, rack)
    instrument = second.instruments[far.port]
    far.send(b"1.0 1.0 1.0 1.0 1.0\r\n")
    until(lambda: instrument.reader.accepted == 1)
    handover.take(second, *handover.offers(second, DISCS))
    far.send(b"2.0 2.0 2.0 2.0 2.0\r\n")
    until(lambda: instrument.reader.accepted == 2)
    second.poll()
    assert [sample.values[0].number for sample in instrument.new] == ["2.0"]


def test_another_jobs_channels_follow_a_new_port_only_if_the_old_one_is_gone(lab, rack, fars):
    old, new = fars
    first, job = bench_for(lab, rack, old, 10)
    running.note(lab, job, True)
    second, _job = bench_for(lab, rack)
    setup = second.instruments[old.port].setup
    with pytest.raises(Refusal, match="A1027 is using"):
        second.set_up(new.port, "line", {}, setup)
    old.close()
    until(lambda: not rack.connections[old.port].reader.connected)
    second.set_up(new.port, "line", {}, setup)
    assert first.source("tm").port == new.port and not second.source("tm")


def test_turning_a_scanner_off_in_one_job_leaves_it_on_for_one_that_is_running(lab, rack, fars):
    first, job = bench_for(lab, rack, fars[0], 10)
    running.note(lab, job, True)
    reader, (second, _job) = first.source("tm").reader, bench_for(lab, rack)
    second.disconnect(second.instruments[fars[0].port].setup)
    assert not second.instruments and first.source("tm").reader is reader and reader.connected


def test_two_thermometers_that_swap_names_are_refused(lab, rack, fars, monkeypatch):
    adapters = ["0403:6001 A1", "0403:6001 B2"]
    found = lambda: [profiles.PortInfo(f.port, "", usb) for f, usb in zip(fars, adapters, strict=True)]  # noqa: E731
    monkeypatch.setattr(profiles, "list_ports", found)
    benches = [bench_for(lab, rack, far)[0] for far in fars]
    rack.close()
    adapters.reverse()
    rack.refresh()
    for reader in (bench.source("tm").reader for bench in benches):
        assert "another instrument's adapter" in str(until(lambda reader=reader: reader.problem))
        assert not reader.connected


def test_of_two_remembered_thermometers_neither_is_assumed(lab, rack, fars, monkeypatch):
    for far in fars:
        bench_for(lab, rack, far)
    monkeypatch.setattr(claims, "RECENT", 0)
    third, _job = bench_for(lab, rack)
    assert not third.source("tm")
    assert [offer.instrument.port for offer in handover.offers(third, DISCS)] == [far.port for far in fars]
