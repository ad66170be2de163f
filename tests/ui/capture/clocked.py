"""medcal, on a clock that a test turns: `python -m tests.ui.capture.clocked FILE ARGUMENTS...`.

FILE holds the time of day in seconds. Ports, threads and the screen keep real time.
"""

import sys
import time
from pathlib import Path

if __name__ == "__main__":
    dial = Path(sys.argv.pop(1))

    def now():
        return float(dial.read_text(encoding="ascii"))

    time.time = now

    from medcal_tui.workflow.jobs import schedule

    schedule.steady_clock = now

    from medcal_tui.workflow.jobs import sleep

    # A turn of the clock is no sleep of the laptop.
    sleep.steady_clock = time.monotonic

    import runpy

    runpy.run_module("medcal_tui", run_name="__main__")
