"""Database bytes for an issued warmer job.

Usage: python -m benchmarks.size [JOBS]
"""

import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from medcal_tui.workflow.lab import Lab
from tests.workflow.certificates.helpers import issued, ready


def bytes_a_job(path: Path, count: int, language: str) -> float:
    """The file's growth, so the empty tables and what is stored only once do not count."""
    with Lab.open(path, "Lin Yue") as lab:
        issued(lab, ready(lab, serial="first"), language)
        before = path.stat().st_size
        with lab.store.transaction():
            for number in range(count):
                issued(lab, ready(lab, serial=f"SN-{number:06d}"), language)
    return (path.stat().st_size - before) / count


def main(count: int) -> None:
    with TemporaryDirectory() as folder:
        os.environ["MEDCAL_HOME"] = folder
        for language in ("zh", "en", "both"):
            print(
                f"{language:5}{bytes_a_job(Path(folder) / f'{language}.db', count, language) / 1000:6.1f} kB"
            )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 60)
