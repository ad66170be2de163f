"""`~` in the arguments that name files. No Windows shell expands it, and click would in every argument."""

import re
import sys
from pathlib import Path
from typing import Any

import click
from click.core import ParameterSource

# Besides any click.Path: an id or an address may stand where a file does.
_MAY_BE_FILES = {"PROCEDURE", "PROFILE", "FILE", "DIR", "SOURCE", "DESTINATION"}


def expand_home(command: click.Command) -> None:
    """Make this command and those under it do so. A second call changes nothing."""
    if sys.platform != "win32":
        return
    for param in command.params:
        if _names_a_file(command, param) and not isinstance(param.callback, _Expanding):
            param.callback = _Expanding(param)
    for child in command.commands.values() if isinstance(command, click.Group) else ():
        expand_home(child)


def _names_a_file(command: click.Command, param: click.Parameter) -> bool:
    shown = (param.metavar or param.name or "").upper().strip("[]").partition(".")[0]
    new_procedure = (command.name, param.name) == ("new", "name") and isinstance(param, click.Argument)
    return isinstance(param.type, click.Path) or shown in _MAY_BE_FILES or new_procedure


class _Expanding:
    def __init__(self, param: click.Parameter) -> None:
        self._then = param.callback

    def __call__(self, context: click.Context, param: click.Parameter, value: Any) -> Any:
        if context.get_parameter_source(param.name or "") is not ParameterSource.ENVIRONMENT:
            value = _expanded(value)
        return self._then(context, param, value) if self._then else value


def _expanded(value: object) -> object:
    if isinstance(value, tuple):
        return tuple(map(_expanded, value))
    # Not "~name": that is how Excel's and Word's own files begin.
    if isinstance(value, str | Path) and re.match(r"~([\\/]|\Z)", str(value)):
        return type(value)(f"{Path.home()}{str(value)[1:]}")
    return value
