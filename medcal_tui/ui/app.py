"""The application: the actions that work everywhere, and starting and ending cleanly."""

from collections.abc import Callable

from medcal_tui import i18n
from medcal_tui.i18n import _
from medcal_tui.ui.capture.aid import CaptureAid
from medcal_tui.ui.capture.going import go_to, going_actions
from medcal_tui.ui.capture.running import Running
from medcal_tui.ui.help import Help, Palette
from medcal_tui.ui.kit import text
from medcal_tui.ui.kit.form import Form
from medcal_tui.ui.kit.shell import Shell
from medcal_tui.ui.kit.theme import THEMES
from medcal_tui.ui.kit.view import Action, View
from medcal_tui.ui.operator import operator_field
from medcal_tui.workflow.lab import Lab

# Named in the language that it leads to, for someone who cannot read the current one.
_OTHER_LANGUAGE = {"en": ("zh", "中文 (Chinese language)"), "zh": ("en", "English (切换语言)")}


class MedcalApp(Shell):
    """`first_views` gives the stack to start with, bottom first."""

    def __init__(self, lab: Lab, first_views: Callable[[], list[View]], ascii_only: bool = False) -> None:
        super().__init__(lab)
        self._first_views = first_views
        self.backdrop = self._jobs = Running(CaptureAid, go_to)
        self.farewell = ""
        """To print once the terminal is given back."""
        self._ascii = ascii_only or bool(lab.preference("ascii"))
        text.set_ascii(self._ascii)
        if (theme := lab.preference("theme")) in THEMES:
            self.palette = theme

    def on_mount(self) -> None:
        *beneath, top = self._first_views()
        self.views += beneath
        self.open(top)
        self.call_after_refresh(self._jobs.resume)

    def global_actions(self) -> list[Action]:
        return [
            *going_actions(self),
            Action(_("Help for this screen"), self._help, "f1", _("Help")),
            Action(_OTHER_LANGUAGE[i18n.language()][1], self._switch_language, "ctrl+l"),
            Action(_("High-contrast theme on or off"), self._switch_theme, "ctrl+t"),
            Action(_("ASCII symbols on or off, if columns do not line up"), self._switch_ascii),
            Action(_("Change the operator (now {name})", name=self.lab.operator), self._ask_operator),
            Action(_("Command palette"), self._palette, "ctrl+p", _("Commands")),
            Action(_("Quit"), self._quit, "ctrl+q", _("Quit")),
        ]

    def _help(self) -> None:
        top = self.views[-1]
        if isinstance(top, Help):
            self.close(top)
        else:
            self.open(Help(top, self.all_actions()))

    def _palette(self) -> None:
        top = self.views[-1]
        if isinstance(top, Palette):
            self.close(top)
        else:
            self.open(Palette([action for action in self.all_actions() if action.key != "ctrl+p"]))

    def _switch_language(self) -> None:
        # These two hold text in the old language.
        while isinstance(self.views[-1], Help | Palette):
            self.close(self.views[-1])
        i18n.set_language(_OTHER_LANGUAGE[i18n.language()][0])
        self.lab.prefer("language", i18n.language())

    def _switch_theme(self) -> None:
        self.palette = THEMES[(THEMES.index(self.palette) + 1) % len(THEMES)]
        self.lab.prefer("theme", self.palette)

    def _switch_ascii(self) -> None:
        self._ascii = not self._ascii
        text.set_ascii(self._ascii)
        self.lab.prefer("ascii", "yes" if self._ascii else "")
        # The terminal may have drawn the old symbols past where they were meant to end.
        self.canvas.refresh()

    def _ask_operator(self) -> None:
        name = operator_field(self.lab)
        self.open(Form(name.label, [name], lambda values: self.lab.change_operator(values[name.name])))

    def _quit(self) -> None:
        active = self._jobs.active()
        names = "; ".join(_("{name}: {cause}", name=w.session.job.serial, cause=w.now()) for w in active)
        warnings = []
        if any(view.unsaved() for view in (*self.views, self._jobs)):
            warnings.append(_("Something typed is not saved. Press ^Q again to quit without it."))
        # Whoever has one job knows that it is running.
        if len(active) > 1 or (active and self._jobs.last not in (None, active[0])):
            again = "" if warnings else _("Press ^Q again to quit.")
            warnings = [_("Still running: {jobs}.", jobs=names), *warnings, again]
        if not warnings or self.insist(text.sentences(*warnings)):
            if active:
                self.farewell = text.sentences(
                    _("Still running: {jobs}.", jobs=text.clean(names).plain),
                    _("Nothing is captured until medcal is started again."),
                )
            self.exit()
