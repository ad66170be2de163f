"""Random work on two laptops, with syncs between. MACHINE_SEEDS=0-200 tries more."""

import os
import random
from collections import Counter
from contextlib import suppress
from datetime import date

import pytest

from medcal_tui.i18n import Refusal
from medcal_tui.workflow.attention.listing import attention
from medcal_tui.workflow.certificates import endings, frozen, steps, voiding
from medcal_tui.workflow.certificates.standing import Standing
from medcal_tui.workflow.jobs import readings
from medcal_tui.workflow.jobs.changes import set_details
from medcal_tui.workflow.jobs.findings.explaining import explain
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.jobs.readings import NewReading
from medcal_tui.workflow.registers import entries, standards
from medcal_tui.workflow.registers.job_standards import choose_standard
from medcal_tui.workflow.registers.kinds import STANDARDS
from medcal_tui.workflow.registers.undoing import undo
from medcal_tui.workflow.sync.bundles import export_bundle, import_bundles
from medcal_tui.workflow.sync.conflicts import choose, open_conflicts
from tests.storage.facts import findings as damage
from tests.workflow.certificates.helpers import LABORATORY
from tests.workflow.registers.helpers import METER, add_standard, infrared

FIRST, LAST = map(int, os.environ.get("MACHINE_SEEDS", "0-3").split("-"))
RUN = "as-found"


class Laptop:
    def __init__(self, lab, chance, stick):
        self.lab, self.chance, self.stick = lab, chance, stick

    def _reading(self):
        return NewReading(
            "power", self.chance.randint(1, 7), f"0.{self.chance.randint(590, 610)}", "imported"
        )

    def _certificate(self):
        meter = entries.find(self.lab, STANDARDS, "PM-9")
        return meter, next(iter(standards.certificates(self.lab, meter.id)), None)

    def record(self, job):
        run = self.chance.choice([RUN, RUN, "as-left"])
        readings.record(self.lab, job, run, [self._reading()])

    def correct(self, job):
        readings.correct(self.lab, job, RUN, self._reading(), "Misread")

    def undo(self, job):
        undo(self.lab, job)

    def exclude(self, job):
        readings.exclude(self.lab, job, RUN, "power", self._reading().row, "Knocked")

    def move(self, job):
        set_details(self.lab, job, {"place": f"Room {self.chance.randint(1, 9)}"})

    def change_standard(self, job):
        meter, certificate = self._certificate()
        if certificate is None:
            standards.merge_standard(self.lab, METER)
        elif self.chance.random() < 0.2:
            standards.withdraw_certificate(self.lab, meter, certificate)
        else:
            change = [
                {"U": "2 %"},
                {"U": "1 %"},
                {"valid_until": "2025-12-31"},
                {"valid_until": "2099-12-31"},
            ]
            standards.correct_certificate(self.lab, meter, certificate, self.chance.choice(change))

    def choose_again(self, job):
        choose_standard(self.lab, job, "power_meter", "PM-9")

    def explain(self, job):
        for blocker in Standing(self.lab, job).blockers:
            if finding := blocker.finding:
                job = explain(self.lab, job, finding.run, finding.key, "It may stand")

    def check(self, job):
        steps.check(self.lab, job, "Chen Jing")

    def issue(self, job):
        steps.issue(self.lab, steps.check(self.lab, job, "Chen Jing"), "Zhou Ming")

    def amend(self, job):
        steps.amend(self.lab, job, "Again")

    def void(self, job):
        voiding.void(self.lab, [job.number], "Wrong", "Zhou Ming")

    def cancel(self, job):
        endings.cancel(self.lab, job, "Not wanted")

    def close(self, job):
        endings.close(self.lab, job, "faulty")

    def reopen(self, job):
        endings.reopen(self.lab, job)

    def settle(self, job):
        for conflict in open_conflicts(self.lab):
            choose(self.lab, conflict, self.chance.choice(conflict.versions))

    def sync(self, job=None):
        export_bundle(self.lab, self.stick)
        assert not import_bundles(self.lab, self.stick).refused

    def finish(self, identity):
        """Mend what can be mended and issue. What has no result left to certify is cancelled."""
        lab = self.lab
        for step in (self.choose_again, self.explain, self.issue):
            with suppress(Refusal):
                step(load_job(lab, identity))
        if (standing := Standing(lab, load_job(lab, identity))).state in ("draft", "checked"):
            assert {blocker.code for blocker in standing.blockers} <= {"no_results", "amendment"}
            voiding.void(lab, [issue.number for issue in standing.live], "Wrong", "Zhou Ming")
            self.cancel(standing.job)


WEIGHTS = {"sync": 6, "issue": 6, "settle": 2, "choose_again": 3, "explain": 3, "amend": 2, "reopen": 2}
WEIGHTS |= dict.fromkeys(("record", "correct", "undo", "exclude", "move", "change_standard", "check"), 1)
WEIGHTS |= dict.fromkeys(("void", "cancel", "close"), 1)


def borne_out(lab, issue, live):
    """Judged from the frozen certificate and the bare facts, apart from the code of the attention list."""
    job, certified = load_job(lab, issue.job), frozen.certified(lab, issue.number)
    copy, day = certified["standards"]["power_meter"], date.fromisoformat(certified["date"])
    registered = standards.certificates(lab, copy["id"])
    return (
        job.state == "issued"
        and sum(frozen.certified(lab, other.number)["serial"] == job.serial for other in live) == 1
        and certified["results"]
        == {run: [r.to_json() for r in job.evaluation(run).results] for run in job.runs}
        and job.place in Standing(lab, job).dossier(issue.number).texts["certificate.md"]
        and [(c.figures.to_json(), c.valid_until >= day, c.conflicted) for c in registered]
        == [(copy["figures"], True, False)]
    )


def assert_no_certificate_misleads(lab):
    doubted = {item.number for item in attention(lab) if item.code != "conflict"}
    live = [issue for issue in frozen.issues(lab) if issue.live]
    assert [i.number for i in live if i.number not in doubted and not borne_out(lab, i, live)] == []


@pytest.mark.parametrize("seed", range(FIRST, LAST + 1))
def test_every_job_can_end_and_no_certificate_misleads(laptop, stick, seed):
    chance, done = random.Random(seed), Counter()
    ward, office = laptops = [Laptop(laptop(name), chance, stick) for name in ("ward", "office")]
    entries.change(office.lab, entries.laboratory(office.lab), LABORATORY)
    add_standard(office.lab, METER)
    jobs = [infrared(office.lab, "2026-01-05", "0.600", serial).id for serial in "AAB"]
    office.sync(), ward.sync()
    for name in chance.choices(list(WEIGHTS), list(WEIGHTS.values()), k=120):
        at = chance.choice(laptops)
        with suppress(Refusal):
            getattr(at, name)(load_job(at.lab, chance.choice(jobs)))
            done[name] += 1
        assert_no_certificate_misleads(at.lab)
    assert len(done) >= 8, done

    ward.sync(), office.sync()
    office.settle(None)
    meter, certificate = office._certificate()
    if certificate:
        standards.correct_certificate(office.lab, meter, certificate, {"valid_until": "2099-12-31"})
    else:
        standards.merge_standard(office.lab, METER)
    for job in jobs:
        office.finish(job)
    office.sync(), ward.sync()
    for at in laptops:
        assert {load_job(at.lab, job).state for job in jobs} <= {"issued", "closed", "cancelled"}
        assert_no_certificate_misleads(at.lab)
        assert not damage(at.lab.store)
    assert attention(ward.lab) == attention(office.lab)
