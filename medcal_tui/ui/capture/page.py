"""The Devices screen: ports, and the instruments set up on them."""

from collections.abc import Sequence
from functools import partial

from rich.text import Text

from medcal_tui.i18n import Message, Refusal, _, describe, language
from medcal_tui.ui.capture import forms, status
from medcal_tui.ui.capture.running import running_in
from medcal_tui.ui.capture.traffic import TrafficPage
from medcal_tui.ui.kit.fields import Entry
from medcal_tui.ui.kit.form import Form
from medcal_tui.ui.kit.listing import Listing
from medcal_tui.ui.kit.reader import Confirm
from medcal_tui.ui.kit.text import Cell, clean, fit, join, width_of, wrap
from medcal_tui.ui.kit.view import Action
from medcal_tui.workflow.capture import claims, handover, profiles, setups
from medcal_tui.workflow.capture.bench import Bench
from medcal_tui.workflow.capture.instrument import Instrument


class DevicesPage(Listing[str]):
    """Without a job's bench, a new connection is only a test, and ends with the page."""

    searchable = False
    flexible = (0, 1)

    def __init__(self, bench: Bench | None = None) -> None:
        super().__init__()
        self.bench = bench or Bench(self.shell.lab, rack=running_in(self.shell).rack)
        if bench is None:
            self.bench.refresh()
        self._setups: dict[str, setups.Setup] = {}
        self._ports: dict[str, profiles.PortInfo] = {}
        self._problems: list[object] = []
        self._wanted = ""
        self._serials: dict[str, str] = {}

    def title(self) -> str:
        return _("Instruments and ports")

    def help(self) -> str:
        return _(
            "Choose a port and the instrument's profile. A connection stays open and comes back by itself "
            "after a pulled cable. In a job it is remembered, and opens again in the next job of the same "
            "procedure.\n"
            "Your own profiles go in {folder}.",
            folder=profiles.profile_folder(),
        )

    def fetch(self, query: str, limit: int) -> Sequence[str]:
        self._setups = setups.remembered(self.bench.lab)
        return list(dict.fromkeys([*self._setups, *self._ports]))

    def shown(self) -> None:
        self._ports = {found.port: found for found in profiles.list_ports()}
        self._problems = [*profiles.available()[1]]
        self.reload()

    def reload(self) -> None:
        port = self._wanted or self.current
        super().reload()
        if port in self.items:
            self.index, self._wanted = self.items.index(port), ""

    def closed(self) -> None:
        if self.bench.procedure is None:
            self.bench.close()

    def interval(self) -> float | None:
        return status.REFRESH if self.bench.instruments and self.bench.procedure is None else None

    def tick(self) -> None:
        self.bench.poll()

    def empty(self) -> str:
        return _(
            "No serial port was found. Plug in the cable and press F9, or press F5 to type a port or address."
        )

    def note(self) -> Cell:
        return clean(_("F5 adds a port by name. F9 looks for ports again."), "dim")

    def above(self, width: int) -> list[Text]:
        return [
            line
            for problem in self._problems[:1]
            for line in wrap(f"! {describe(problem)}", width, "warn", 2)
        ]

    def header(self) -> Sequence[Cell]:
        return _("Port"), _("Description"), _("Profile"), _("State")

    def cells(self, item: str) -> Sequence[Cell]:
        setup, instrument, found = (
            self._setups.get(item),
            self.bench.instruments.get(item),
            self._ports.get(item),
        )
        state = (
            status.state(instrument) if instrument else clean(_("off") if setup else _("not set up"), "dim")
        )
        return (
            item,
            f"{found.description} {found.usb}".strip() if found else "",
            setup.profile if setup else "",
            state,
        )

    def detail(self, item: str, width: int) -> list[Text]:
        if (instrument := self.bench.instruments.get(item)) is None:
            return wrap(
                _("Enter connects it.") if item in self._setups else _("Enter sets up an instrument here."),
                width,
            )
        profile, reader = instrument.profile, instrument.reader
        facts = [
            profile.title.in_language(language()),
            "" if item.startswith("socket:") else str(profile.line),
        ]
        facts.append("" if profile.tested else _("untested on hardware"))
        lines = [fit(" · ".join(filter(None, facts)), width, style="strong")]
        if reader.problem:
            lines += wrap(f"! {describe(reader.problem)}", width, "warn", 2)
        rows = [(_("Identity"), reader.identity), (_("Values"), status.values(instrument))]
        rows += [(_("Columns"), self._fills(instrument))] if self.bench.procedure else []
        rows.append((_("Other jobs"), self._others(item)))
        edge = max([10, *(width_of(label) + 2 for label, text in rows if text)])
        for label, text in rows:
            lines += wrap(join(fit(label, edge, style="dim"), text), width, indent=edge)[:2] if text else []
        return [*lines, *wrap(profile.note.in_language(language()), width, "dim")]

    def _others(self, port: str) -> str:
        held = self.bench.holders(port)
        for claim in held:
            if claim.job not in self._serials:
                job = claims.job_of(self.bench.lab, claim.job)
                self._serials[claim.job] = job.serial if job else ""
        return "; ".join(f"{handover.spans(c.held.values())} → {self._serials[c.job]}" for c in held)

    def _fills(self, instrument: Instrument) -> str:
        channels, procedure = instrument.use.channels, self.bench.procedure
        if instrument.profile.set:
            return _("A source fills no column. It is set to the point under the cursor.")
        if not (channels and procedure):
            return _("Nothing yet. F7 chooses the columns.")
        by_channel: dict[int, list[str]] = {}
        for name, target in self.bench.targets.items():
            if name in channels:
                by_channel.setdefault(channels[name], []).append(str(target.label))
        return "; ".join(f"{at} → {', '.join(names)}" for at, names in sorted(by_channel.items()))

    def choose_label(self) -> str:
        if self.current in self.bench.instruments:
            return _("Turn off")
        return _("Connect") if self.current in self._setups else _("Set up")

    def choose(self, item: str) -> None:
        if item in self.bench.instruments:
            self.bench.disconnect(self.bench.instruments[item].setup)
        elif item in self._setups:
            self.bench.connect(self._setups[item])
        else:
            self._pick_profile(item)
        self.reload()

    def actions(self) -> list[Action]:
        port = self.current or ""
        known = port in self._setups
        general = [
            Action(_("Add a port or network address by name"), self._add, "f5", "" if known else _("Add")),
            Action(_("Look for ports again"), self.shown, "f9", "" if known else _("Refresh")),
        ]
        if not known:
            return [*super().actions(), *general]
        return [
            *super().actions(),
            Action(_("Change the port and line settings"), partial(self._edit, port), "f2", _("Settings")),
            Action(
                _("Map channels to columns"), self._map, "f7", _("Columns") if self.bench.procedure else ""
            ),
            Action(_("Show the raw traffic"), self._traffic, "f8", _("Traffic")),
            *general,
            Action(_("Choose another profile"), partial(self._pick_profile, port)),
            Action(_("Forget this set-up"), partial(self._forget, port), "delete"),
        ]

    def _add(self) -> None:
        def submit(given: dict[str, str]) -> None:
            self._pick_profile(given["port"])

        port = Entry(
            "port", Message("Port"), hint=forms.PORT_HINT, required=True, check=profiles.checked_port
        )
        self.shell.open(Form(Message("Add an instrument"), [port], submit, Message("Continue")))

    def _pick_profile(self, port: str) -> None:
        self.shell.open(forms.profile_picker(partial(self._set_up, port)))

    def _set_up(self, port: str, profile: str) -> None:
        old, self._wanted = setups.remembered(self.bench.lab).get(port), port
        if profiles.needs_unit(profiles.load(profile)):
            self.shell.open(forms.settings_form(self.bench, port, profile, old))
        else:
            self.bench.set_up(port, profile, {}, old)
            self.reload()

    def _edit(self, port: str) -> None:
        setup = setups.remembered(self.bench.lab)[port]
        self.shell.open(forms.settings_form(self.bench, port, setup.profile, setup))

    def _connected(self) -> Instrument:
        if instrument := self.bench.instruments.get(self.current or ""):
            return instrument
        raise Refusal("Connect the instrument first: press Enter.")

    def _map(self) -> None:
        self.shell.open(forms.mapping_form(self.shell, self.bench, self._connected()))

    def _traffic(self) -> None:
        self.shell.open(TrafficPage(self._connected()))

    def _forget(self, port: str) -> None:
        def forget() -> None:
            self.bench.forget(self._setups[port])
            self.reload()

        question = Message("Forget the set-up of {port}? Its readings stay.", port=port)
        self.shell.open(Confirm(Message("Forget this set-up"), question, forget))
