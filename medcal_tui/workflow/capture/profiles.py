"""Profiles and ports, and reading or simulating an instrument without a job."""

import time
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing, suppress
from decimal import Decimal
from pathlib import Path

from msgspec.structs import replace

from devices import library
from devices.errors import DeviceError, Rejected, Silence, WrongSetUp, quote
from devices.library import setting_choices, settings_of
from devices.ports import PortInfo, SerialLink, check_port, list_ports
from devices.profile import Profile
from devices.samples import Sample, suspected
from devices.session import Session
from devices.simulator import FAULTS, Simulator
from devices.wire import Stopped, Wire, silence
from medcal_tui import folders
from medcal_tui.i18n import Refusal
from medcal_tui.metrology.numbers import parse_number
from medcal_tui.workflow.capture.mapping import fits

__all__ = ["FAULTS", "PortInfo", "Profile", "list_ports", "setting_choices", "settings_of"]

TIMEOUT = 10.0


def profile_folder() -> Path:
    return folders.home() / "profiles"


def available() -> tuple[dict[str, Profile], list[DeviceError]]:
    """The profiles by id, and what is wrong with the files that cannot be used."""
    profiles, problems = {}, []
    for name, path in library.profile_files(profile_folder()).items():
        try:
            profiles[name] = library.load_profile(path)
        except DeviceError as problem:
            problems.append(problem)
    return profiles, problems


def load(name: str, settings: Mapping[str, str] | None = None) -> Profile:
    return library.configure(library.find_profile(name, profile_folder()), settings or {})


def profile_text(name: str) -> str:
    load(name)
    return library.profile_text(library.profile_files(profile_folder()).get(name, Path(name)))


def needs_unit(profile: Profile) -> bool:
    """Whether it sends bare numbers whose unit only the technician knows."""
    sent = any("{unit}" in line for step in profile.measure for line in step.lines)
    return not (sent or profile.set or profile.assume_unit or profile.channels or profile.each.unit)


def checked_port(name: str) -> str:
    check_port(name)
    return name


def read_samples(
    profile: Profile,
    port: str,
    timeout: float | None,
    channels: Sequence[int],
    report: Callable[[object], None],
) -> Generator[Sample, None, None]:
    """Samples in which every chosen channel is good, until `timeout` seconds pass without one.

    Without a timeout, an instrument that keeps saying "nothing new" has its whole period. Close the
    generator: that leaves the instrument as it was found.
    """
    if profile.set:
        raise Refusal("This instrument is a source, and gives no readings. Connect it in a job, with F6.")
    deadline, patient = 0.0, timeout is None and profile.timing.period > 0
    timeout = timeout or TIMEOUT
    with closing(SerialLink(port, profile.line)) as link:
        wire = Wire(link, lambda: time.monotonic() > deadline)
        # The time for which input is dropped after opening is not the instrument's fault.
        deadline = time.monotonic() + profile.timing.settle + timeout
        with suppress(Stopped), Session(profile, wire, identify=False, wanted=lambda: channels) as session:
            for event in session.events():
                event = _chosen(event, channels) if isinstance(event, Sample) else event
                if isinstance(event, Sample):
                    for value in (value for value in event.values if value.suspect and not value.unit):
                        report(suspected(value.number))
                    yield event
                    deadline, wire.recent = time.monotonic() + timeout, b""
                elif isinstance(event, WrongSetUp):
                    raise event
                elif event is None:
                    deadline = time.monotonic() + timeout if patient else deadline
                elif not isinstance(event, Silence):
                    report(event)
    if wire.recent:
        raise Refusal(
            "No reading from {port} in {seconds} s. The last bytes were “{data}”. Check the profile, "
            "the terminator and the line settings ({line}).",
            port=port,
            seconds=f"{timeout:g}",
            data=quote(wire.recent),
            line=profile.line,
        )
    raise Refusal(
        "No reading from {port} in {seconds} s. {advice}",
        port=port,
        seconds=f"{timeout:g}",
        advice=silence(profile.line),
    )


def _chosen(sample: Sample, channels: Sequence[int]) -> Sample | Rejected:
    for channel in channels or range(1, len(sample.values) + 1):
        if problem := channel_problem(sample, channel):
            return problem
    return replace(sample, values=tuple(sample.values[channel - 1] for channel in channels) or sample.values)


def channel_problem(sample: Sample, channel: int, column_unit: str = "") -> Rejected | None:
    """Why this channel, counted from 1, has no value. A bare number is in `column_unit`."""
    if channel > len(sample.values):
        return Rejected("There is no channel {channel} in “{data}”.", channel=channel, data=quote(sample.raw))
    value = sample.values[channel - 1]
    problem = suspected(value.number) if fits(value.unit or column_unit, value.suspect) else value.problem
    if problem and len(sample.values) > 1:
        return Rejected("Channel {channel}: {problem}", channel=channel, problem=problem)
    return problem


def make_simulator(
    profile: Profile, rows: Sequence[str], interval: float | None, faults: Sequence[str], every: int
) -> Simulator:
    numbers = [[Decimal(parse_number(text)) for text in row.split() or [row]] for row in rows]
    return Simulator(profile, numbers, interval, faults, every)


def serve(simulator: Simulator, tcp: int | None, link: Path | None, announce: Callable[[str], None]) -> None:
    from devices.serving import serve_pty, serve_socket

    if tcp is None:
        serve_pty(simulator, link, announce)
    else:
        serve_socket(simulator, tcp, announce)
