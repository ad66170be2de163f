"""Jobs and job screens for tests."""

from medcal_tui.ui.jobs.listing import JobList
from medcal_tui.ui.jobs.page import JobPage
from medcal_tui.workflow.jobs.changes import start_job
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.jobs.readings import NewReading, record
from medcal_tui.workflow.procedures.library import find_procedure
from tests.cases import columns
from tests.ui.driver import running

TEMPERATURES = ("skin", "t1", "t2", "t3", "t4", "tm")


def new_job(lab, procedure="infant-warmer", case=None, **details):
    job = start_job(lab, find_procedure(lab, procedure), {"serial": "A1027", **details})
    cells = columns(case).items() if case else ()
    readings = [NewReading(name, row, text) for name, texts in cells for row, text in enumerate(texts, 1)]
    return record(lab, job, "as-found", readings)


def opened(lab, job, size=(80, 24)):
    return running(lab, lambda: [JobList(), JobPage(lab, job)], size)


def stored(lab, job, run="as-found"):
    return load_job(lab, job.id).evaluation(run).readings


def warmer_values():
    """warmer.csv in the order in which it is typed."""
    case = columns("warmer.csv")
    table = [text for row in zip(*(case.pop(name) for name in TEMPERATURES), strict=True) for text in row]
    return table + [text for texts in case.values() for text in texts]


def typed(values):
    return "".join(f"{value}\r" for value in values)
