import gc
import os
import subprocess
import sys

import pytest
from hypothesis import HealthCheck, settings

from medcal_tui import i18n

pytest_plugins = ["tests.laptops"]

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


def pytest_collection_finish():
    # The collector would walk every imported module and collected test again and again.
    gc.freeze()
    gc.set_threshold(50_000, 20, 20)


@pytest.fixture(autouse=True)
def isolated(tmp_path, monkeypatch):
    """No test sees the user's own data folder, language or terminal settings."""
    for name in [*filter(lambda name: name.startswith("MEDCAL_"), os.environ), "NO_COLOR", "LANGUAGE"]:
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("MEDCAL_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("MEDCAL_OPERATOR", "Lin Yue")
    monkeypatch.setenv("LC_ALL", "C.UTF-8")
    # Nor does one ask the real system to stay awake.
    monkeypatch.setenv("DBUS_SYSTEM_BUS_ADDRESS", "unix:path=/dev/null")
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")
    i18n.set_language("en")


@pytest.fixture(scope="session")
def open_lab(tmp_path_factory):
    """As `Lab.open`, but a new database is a copy of an empty one, which is several times quicker."""
    from medcal_tui.workflow.lab import Lab

    empty = tmp_path_factory.mktemp("empty") / "medcal.db"
    Lab.open(empty, "Lin Yue").store.close()

    def opened(path, operator):
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(empty.read_bytes())
        return Lab.open(path, operator)

    return opened


@pytest.fixture
def lab(tmp_path, open_lab):
    """The database that the `medcal` fixture also uses."""
    with open_lab(tmp_path / "home" / "medcal.db", "Lin Yue") as opened:
        yield opened


@pytest.fixture
def medcal(tmp_path):
    """Run the real command in its own process, and check its exit status."""

    def run(*args, status=0, input=""):
        done = subprocess.run(
            [sys.executable, "-m", "medcal_tui", *map(str, args)],
            input=input,
            capture_output=True,
            encoding="utf-8",
            cwd=tmp_path,
            timeout=120,
        )
        assert done.returncode == status, done.stderr
        assert "Traceback" not in done.stderr and "Unexpected error" not in done.stderr
        return done

    return run
