"""Fixtures for several databases that sync."""

import os
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from medcal_tui.workflow.jobs.changes import start_job
from medcal_tui.workflow.jobs.readings import NewReading, correct, record
from medcal_tui.workflow.procedures.library import find_procedure
from medcal_tui.workflow.sync.bundles import export_bundle, import_bundles
from medcal_tui.workflow.sync.places import Address
from tests.postgres import running_server


@pytest.fixture
def laptop(tmp_path, open_lab):
    """Open a database of that name, with an operator of that name."""
    with ExitStack() as stack:
        yield lambda name: stack.enter_context(open_lab(tmp_path / f"{name}.db", name))


@pytest.fixture
def stick(tmp_path):
    return tmp_path / "U 盘"


@pytest.fixture(scope="session")
def postgres():
    if os.name != "posix":
        pytest.skip("the tests start PostgreSQL only on POSIX")
    with running_server() as started:
        yield started


@pytest.fixture
def server(postgres):
    """The address of an empty database."""
    return Address(postgres.new_database())


@pytest.fixture(params=["folder", "server"])
def place(request, tmp_path):
    return request.getfixturevalue("server") if request.param == "server" else tmp_path / "meeting"


@pytest.fixture
def pair(laptop, stick):
    """A ward laptop and the office, which both hold one job with two readings."""
    ward, office = laptop("ward"), laptop("office")

    def exchange():
        for step in (export_bundle, import_bundles):
            for lab in (ward, office):
                step(lab, stick)

    job = start_job(
        ward, find_procedure(ward, "infant-warmer"), {"serial": "RW-0042", "customer": "东湖医院"}
    )
    job = record(ward, job, "as-found", [NewReading("skin", 1, "36.0"), NewReading("skin", 2, "36.2")])
    exchange()
    return SimpleNamespace(ward=ward, office=office, job=job, exchange=exchange)


@pytest.fixture
def disputed(pair):
    correct(pair.ward, pair.job, "as-found", NewReading("skin", 1, "36.1"), "Mistyped.")
    correct(pair.office, pair.job, "as-found", NewReading("skin", 1, "35.9"), "From the photo.")
    pair.exchange()
