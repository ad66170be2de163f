"""What the screens need of Textual's app that it does not offer in public."""

import sys
from typing import Any

from textual._context import active_app
from textual.app import App
from textual.driver import Driver


class TerminalApp(App[None], inherit_bindings=False):
    failure: Exception | None = None
    """What ended the app, if it was a fault."""

    def get_driver_class(self) -> type[Driver]:
        if sys.platform == "win32":
            from medcal_tui.ui.terminal.windows import ConsoleDriver

            return ConsoleDriver
        from medcal_tui.ui.terminal.posix import PosixDriver

        return PosixDriver

    @property
    def ending(self) -> bool:
        return self._exit

    def _fatal_error(self) -> None:
        # In place of Textual's traceback: the caller logs the error once the terminal is restored.
        self.failure = self._exception
        self._close_messages_no_wait()


def running_app() -> App[Any]:
    return active_app.get()


def terminal_of(app: App[Any]) -> Driver | None:
    """Where bytes can be written past Textual's compositor. None without a real terminal."""
    return None if app.is_headless else app._driver
