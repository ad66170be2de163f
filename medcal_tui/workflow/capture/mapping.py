"""Which channel of an instrument fills which column or ambient condition."""

from collections.abc import Sequence

from msgspec.structs import replace

from medcal_tui.i18n import Refusal
from medcal_tui.metrology.units import compatible
from medcal_tui.procedures.layout import targets_of
from medcal_tui.procedures.model import Condition, Procedure, Series, Table

AMBIENT = "ambient."
Target = Series | Condition


def targets(procedure: Procedure) -> dict[str, Target]:
    """All that an instrument could fill."""
    columns = (item for table in procedure.tables.values() for item in targets_of(table).items())
    series: dict[str, Target] = {
        name: replace(column.series, label=column.label, short=column.short)
        if column.point
        else column.series
        for name, column in columns
        if column.series.kind == "number"
    }
    return series | {AMBIENT + name: condition for name, condition in procedure.conditions.items()}


def default_channels(procedure: Procedure, units: Sequence[str], table: Table | None) -> dict[str, int]:
    """The obvious mapping for channels in these units, with the cursor in `table`. Empty if there is none."""
    if "%RH" in units or ("%" in units and any(fits(unit, "°C") for unit in units)):
        units = ["%RH" if unit == "%" else unit for unit in units]
        found = {AMBIENT + c.id: _fitting(units, c.unit) for c in procedure.conditions.values()}
        return {name: channels[0] for name, channels in found.items() if channels}
    tables = list(procedure.tables.values())
    if not any(units):
        # Only their number says what bare values are, and a single one could be anything.
        candidates = [*([table] if table else []), *(tables if len(units) > 1 else [])]
        columns = next((group for group in map(_measured, candidates) if len(group) == len(units)), [])
        if not columns:
            return {}
        units = [series.unit for series in columns]
        roles = [series.standard for series in columns]
        tables = [one for one in tables if [series.standard for series in _measured(one)] == roles]
    return {name: channel for one in tables for name, channel in _for_table(one, units).items()}


def _for_table(table: Table, units: Sequence[str]) -> dict[str, int]:
    mapped: dict[str, int] = {}
    for unit in {series.unit for series in _measured(table)}:
        names = [series.id for series in _measured(table) if series.unit == unit]
        # Where the points are channels, each has one of its own.
        names = [at for at, c in targets_of(table).items() if c.point and c.series.id in names] or names
        channels = _fitting(units, unit)
        # One of several could be any of them.
        if (len(names) == 1) == (len(channels) == 1):
            mapped |= dict(zip(names, channels, strict=False))
    return mapped


def _measured(table: Table) -> list[Series]:
    """The series that are read from a standard, not from the device's own display."""
    return [series for series in table.series.values() if series.standard and series.kind == "number"]


def _fitting(units: Sequence[str], wanted: str) -> list[int]:
    return [channel for channel, unit in enumerate(units, 1) if fits(unit, wanted)]


def fits(unit: str, wanted: str) -> bool:
    try:
        return bool(unit and wanted) and compatible(unit, wanted)
    except Refusal:
        return False
