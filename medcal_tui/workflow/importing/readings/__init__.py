"""Readings files as people save them. Nothing here touches the database."""

from medcal_tui.workflow.importing.readings.extract import FileReadings
from medcal_tui.workflow.importing.readings.source import Selection, read_readings

__all__ = ["FileReadings", "Selection", "read_readings"]
