"""Choosing an instrument's profile, its settings, and the columns that it fills."""

from collections.abc import Callable
from functools import partial

from medcal_tui.i18n import N_, Message, Refusal, language
from medcal_tui.metrology.units import with_unit
from medcal_tui.ui.capture import handover, status
from medcal_tui.ui.kit.fields import Choice, Entry, Field, Heading
from medcal_tui.ui.kit.form import Form
from medcal_tui.ui.kit.listing import Picker
from medcal_tui.ui.kit.shell import Shell
from medcal_tui.workflow.capture import claims, profiles
from medcal_tui.workflow.capture.bench import Bench
from medcal_tui.workflow.capture.instrument import Instrument
from medcal_tui.workflow.capture.mapping import AMBIENT
from medcal_tui.workflow.capture.setups import Setup

PORT_HINT = Message("For example COM3, /dev/ttyUSB0, socket://HOST:5025 or rfc2217://HOST:PORT.")
_GENERIC = ("line", "scpi", "modbus")
_LABELS = {
    "unit": N_("Unit of bare numbers"),
    "baud": N_("Baud rate"),
    "bits": N_("Data bits"),
    "parity": N_("Parity"),
    "stop": N_("Stop bits"),
    "flow": N_("Flow control"),
    "dtr": N_("DTR on"),
    "rts": N_("RTS on"),
    "period": N_("Longest period, s"),
    "timeout": N_("Timeout, s"),
    "interval": N_("Pause between queries, s"),
    "terminator": N_("Terminator"),
    "encoding": N_("Text encoding"),
    "comma": N_("Comma between digits"),
    "address": N_("Unit address"),
    "function": N_("Function code"),
    "echo": N_("Adapter echoes"),
    "start": N_("First register, from 0"),
    "count": N_("Number of values"),
    "type": N_("Data type"),
    "order": N_("Word order"),
    "scale": N_("Scale factor"),
    "min": N_("Lowest plausible value"),
    "max": N_("Highest plausible value"),
}
_WORDS = {
    "none": N_("none"),
    "even": N_("even"),
    "odd": N_("odd"),
    "true": N_("yes"),
    "false": N_("no"),
    "any": N_("CR, LF or both"),
    "silence": N_("a pause"),
    "refuse": N_("refuse if ambiguous"),
    "separator": N_("separator"),
    "decimal": N_("decimal mark"),
}


def profile_picker(picked: Callable[[str], object]) -> Picker[str]:
    found, _problems = profiles.available()
    names = [*_GENERIC, *(name for name in found if name not in _GENERIC)]
    options = [((name, found[name].title.in_language(language())), name) for name in names]
    return Picker(Message("Choose the instrument's profile"), options, picked)


def settings_form(bench: Bench, port: str, name: str, old: Setup | None) -> Form:
    profile = profiles.load(name)
    kept = old.settings if old and old.profile == name else {}
    values = {key: kept.get(key, value) for key, value in profiles.settings_of(profile).items()}
    rows: list[Field] = [Entry("port", Message("Port"), port, PORT_HINT, required=True)]
    for key in (key for key in _LABELS if key in values):
        label = Message(_LABELS[key])
        if choices := profiles.setting_choices(profile, key):
            options = [(c, Message(_WORDS[c]) if c in _WORDS else c) for c in choices]
            rows.append(Choice(key, label, options, values[key]))
        else:
            required = profiles.needs_unit(profile) if key == "unit" else key not in ("min", "max")
            rows.append(Entry(key, label, values[key], required=required, check=partial(_checked, name, key)))

    def submit(given: dict[str, str]) -> None:
        bench.set_up(given.pop("port"), name, given, old)

    form = Form(name, rows, submit, Message("Connect"), profile.note.in_language(language()))
    form.focus("unit" if profiles.needs_unit(profile) and not values["unit"] else "baud")
    return form


def _checked(profile: str, name: str, text: str) -> str:
    profiles.load(profile, {name: text})
    return text


def mapping_form(shell: Shell, bench: Bench, instrument: Instrument) -> Form:
    if bench.procedure is None:
        raise Refusal("Columns belong to a job. Open one, and press F6 there.")
    if instrument.profile.set:
        raise Refusal("A source fills no column. It is set to the point under the cursor.")
    sample = instrument.live
    width = len(sample.values) if sample else instrument.use.width or instrument.profile.width
    if not width:
        raise Refusal("There is no fresh value from {port}.", port=instrument.port)
    options: list[tuple[str, object]] = [("", Message("not from this instrument"))]
    holders = ((claim, claims.job_of(bench.lab, claim.job)) for claim in bench.holders(instrument.port))
    serials = {at: job.serial for claim, job in holders if job for at in claim.held.values()}
    for channel in range(1, width + 1):
        label = Message("channel {channel}", channel=channel)
        if channel in serials:
            label = Message("channel {channel} ({serial})", channel=channel, serial=serials[channel])
        shown = (
            Message("{name}: {cause}", name=label, cause=instrument.sent(sample, channel))
            if sample
            else label
        )
        options.append((str(channel), shown))
    rows: list[Field | Heading] = []
    heading: object = None
    for name, target in bench.targets.items():
        series = bench.procedure.series.get(name.partition("@")[0])
        group = bench.procedure.tables[series.table].label if series else AMBIENT
        if group != heading:
            rows.append(Heading(group if series else Message("Ambient conditions")))
            heading = group
        at = instrument.use.channels.get(name, 0)
        rows.append(
            Choice(
                name,
                with_unit(target.label, target.unit and f"({target.unit})"),
                options,
                str(at) if 0 < at <= width else "",
            )
        )

    def submit(given: dict[str, str]) -> None:
        channels = {name: int(at) for name, at in given.items() if at}
        for name, at in channels.items():
            good = sample and not sample.values[at - 1].problem and instrument.use.width in (0, width)
            if good and sample and (problem := instrument.problem(sample, at, bench.targets[name])):
                raise Refusal("{name}: {cause}", name=bench.targets[name].label, cause=problem)
        assign = partial(bench.assign, instrument, channels, width)
        new = {name: at for name, at in channels.items() if at not in instrument.use.channels.values()}
        handover.confirm(shell, bench, instrument.port, new, assign)

    return Form(
        Message("Columns filled from {port}", port=instrument.port),
        rows,
        submit,
        intro=status.values(instrument),
    )
