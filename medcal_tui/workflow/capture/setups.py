"""Remembered instrument set-ups. They belong to this computer, and are never synced."""

import msgspec

from medcal_tui.workflow.lab import Lab

SIMULATOR = "simulator"
_SETTING = "instruments"


class Use(msgspec.Struct, frozen=True):
    """An instrument's part in one procedure."""

    on: bool = True
    width: int = 0  # values in a sample when the channels were mapped; 0 until then
    channels: dict[str, int] = {}


class Setup(msgspec.Struct, frozen=True):
    port: str
    profile: str
    settings: dict[str, str] = {}
    uses: dict[str, Use] = {}
    pty: int = 0  # which pty it was when the technician last connected it
    usb: str = ""  # and which USB adapter


def remembered(lab: Lab) -> dict[str, Setup]:
    """By port."""
    return {setup.port: setup for setup in msgspec.convert(lab.store.setting(_SETTING, []), list[Setup])}


def remember(lab: Lab, port: str, setup: Setup | None) -> None:
    """Replace whatever was remembered for `port`. None forgets it."""
    with lab.store.transaction():
        setups = filter(None, {**remembered(lab), port: setup}.values())
        lab.store.set_setting(_SETTING, msgspec.to_builtins(list(setups)))


def remember_simulated_thermometer(lab: Lab, procedure: str) -> None:
    """Five simulated channels will connect by themselves in any job of this procedure."""
    remember(lab, SIMULATOR, Setup(SIMULATOR, "line", uses={procedure: Use()}))
