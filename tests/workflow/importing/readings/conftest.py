import pytest

from medcal_tui.procedures.loader import load
from medcal_tui.workflow.importing.readings import Selection, read_readings

PROCEDURES = {
    "warmer": "infant-warmer",
    "infrared": "infrared-mammary",
    "surgical": "ultrasonic-surgical",
    "endoscope": "ultrasonic-endoscope",
    "laser": "excimer-laser",
}


@pytest.fixture
def read(tmp_path):
    """Read text, bytes or a workbook as a file for a procedure, which may be given by a short name."""

    def run(procedure, content, **selection):
        path = tmp_path / "readings.csv"
        if isinstance(content, str | bytes):
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        else:
            content.save(path)
        if isinstance(procedure, str):
            procedure = load(PROCEDURES[procedure])
        return read_readings(procedure, path, Selection(**selection))

    return run
