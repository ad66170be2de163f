"""A certificate claims no more than its results bear."""

import re

import pytest

from medcal_tui.procedures import loader
from medcal_tui.workflow.certificates.standing import Standing
from medcal_tui.workflow.jobs.changes import set_details, start_job
from tests.procedures.helpers import component, table
from tests.procedures.helpers import text as procedure_text
from tests.workflow.certificates.helpers import codes, issued, prepared, text
from tests.workflow.registers.helpers import fill


def begun(lab, source, **details):
    return start_job(lab, loader.parse(source), {"serial": "A1", **details})


def test_too_few_degrees_of_freedom_are_stated_in_place_of_the_claim(lab):
    spans = {"lateral@20": ["20.0", "19.6", "19.0"], "axial@20": ["20.1", "19.8"]}
    job = fill(lab, prepared(lab, "ultrasonic-endoscope"), spans)
    assert "repeatability study" in str(Standing(lab, job).cautions[-1])
    certificate = text(lab, issued(lab, job))
    assert "95 %" not in certificate and "k = 2 covers only about 82 %" in certificate


def test_the_monte_carlo_interval_takes_the_place_of_a_u_that_is_too_small(lab):
    job = begun(lab, procedure_text(component("z", "u = 1"), "z^2"))
    assert "second_order" in codes(lab, job) and "95 %" not in text(lab, job)
    job = set_details(lab, job, {"monte_carlo": "yes"})
    certificate = text(lab, job)
    assert "second_order" not in codes(lab, job)
    assert "see the Monte Carlo interval" in certificate and "JCGM 101" in certificate
    # Chi-squared with one degree of freedom: 0.00098 to 5.024.
    low, high = map(float, re.search(r"\[([\d.]+), ([\d.]+)\\?\] \| 95 %", certificate).groups())
    assert (low, high) == pytest.approx((0, 5.05), abs=0.06)
    assert "second_order" in codes(lab, set_details(lab, job, {"rule": "guard", "limit.y": "< 9"}))


@pytest.mark.parametrize(("rule", "said"), [("", "alarm: the answer is no."), ("simple", "| fail |")])
def test_an_item_answered_no_shows(lab, rule, said):
    source = procedure_text(table("alarm", series=', kind = "check"') + component("x", "u = 1"))
    job = begun(lab, source + '[results.alarm]\nlabel = "Alarm"\nreading = "alarm"\n', rule=rule)
    job = fill(lab, job, {"alarm": ["no"]})
    assert said in text(lab, job)
    assert all(blocker.field != "rule" for blocker in Standing(lab, job).blockers)


def test_a_close_call_shows_its_digits_and_says_why(lab):
    source = procedure_text(component("x", "value = 0.803; u = 0.12"), more='limit = "±0.8"')
    certificate = text(lab, begun(lab, source, rule="simple"))
    assert "| 0.80 |" not in certificate and certificate.count("| 0.803 |") == 2
    assert "the unrounded figures decide" in certificate


def test_a_procedure_with_no_readings_needs_no_file(medcal):
    assert "U = 92.5 nm" in medcal("evaluate", loader.EXAMPLES / "gum-h1.toml").stdout
    assert "FILE" in medcal("evaluate", "infant-warmer", status=2).stderr
