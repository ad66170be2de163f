import threading

import pytest

from medcal_tui import i18n
from medcal_tui.procedures import loader
from medcal_tui.procedures.evaluation import monte_carlo
from medcal_tui.ui.jobs.page import JobPage
from medcal_tui.workflow.jobs.changes import start_job
from medcal_tui.workflow.jobs.readings import NewReading, record
from tests.cases import columns
from tests.ui.driver import running


def page(lab, procedure="infant-warmer", file="warmer.csv", rows=99):
    job = start_job(lab, loader.load(procedure), {"serial": "A1027"})
    readings = [
        NewReading(name, row, text)
        for name, texts in columns(file).items()
        for row, text in enumerate(texts[:rows], 1)
    ]
    job = record(lab, job, job.runs[0], readings)
    return lambda: JobPage(lab, job)


@pytest.mark.parametrize("language", ["en", "zh"])
async def test_a_budget_and_its_monte_carlo_fit_the_screen(lab, language):
    i18n.set_language(language)
    async with running(lab, page(lab)) as tui:
        await tui.send("<f4>")
        tui.top.session.result = "indication_error"
        await tui.send("<down>")
        tui.snapshot(f"budget-{language}")
        await tui.send("<up>", "<f5>")
        # The trapezium of ±0.2 and ±0.05 holds 95 % within ±0.205.
        await tui.until("-0.235 ~ 0.232 °C")
        assert "-0.207 ~ 0.20" in tui.text and "-0.37" in tui.text
        assert {"en": "NOT validated", "zh": "未通过"}[language] in tui.text


async def test_keys_work_while_monte_carlo_runs_and_a_new_reading_discards_it(lab, monkeypatch):
    release, real = threading.Event(), monte_carlo.simulate_result
    monkeypatch.setattr(monte_carlo, "simulate_result", lambda *args: release.wait(60) and real(*args))
    async with running(lab, page(lab, rows=2)) as tui:
        await tui.send("<f4>", "<f5>")
        assert "Running" in tui.text
        await tui.send("<down>")
        assert "Disc placement" in tui.text and "Running" not in tui.text
        await tui.send("<up>")
        release.set()
        await tui.until("1000000 trials")
        await tui.send("<f3>", "36.0\r", "<f4>")
        assert "1000000 trials" not in tui.text


async def test_results_without_a_budget_say_why(lab):
    async with running(lab, page(lab, "excimer-laser", "laser-1.csv", rows=1)) as tui:
        await tui.send("<f4>", "<f5>")
        assert "from the second reading on" in tui.text and "has no uncertainty to propagate" in tui.text
