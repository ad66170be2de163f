"""Laptops edit and exchange bundles in random order. A plain model of sets says what each must hold."""

import random
import shutil
from collections import defaultdict

import pytest

from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.sync.bundles import export_bundle, import_bundles, status
from storage.backup import copy_database
from tests.storage.facts import dump, findings, new_job, reading


class Fleet:
    def __init__(self, folder, seed):
        self.folder, self.rng = folder, random.Random(seed)
        self.sticks = [folder / f"stick{number}" for number in range(2)]
        self.written = {}  # id: (cell, value, the ids that its writer had seen in that cell)
        self.backups = {}
        self.labs = {"a": self.open("a")}
        self.job = new_job(self.labs["a"].store, serial="1")
        for name in "bc":  # set up by copying the file
            shutil.copy(folder / "a.db", folder / f"{name}.db")
            self.labs[name] = self.open(name)

    def open(self, name):
        lab = Lab.open(self.folder / f"{name}.db", name)
        lab.store.db.execute("PRAGMA synchronous = OFF")
        return lab

    def write(self, name):
        store, row, value = self.labs[name].store, self.rng.randint(1, 6), self.rng.choice("1234")
        job = self.rng.choice(store.jobs()[-2:]).job
        seen = {fact.id for fact in store.history("readings", job=job, row=row)}
        current = [fact.id for fact in store.current("readings", job=job, row=row)]
        fact = store.append("readings", reading(job, row, value), current)
        assert fact.id not in self.written
        self.written[fact.id] = ((job, row), value, seen)

    def start_job(self, name):
        new_job(self.labs[name].store, customer=name)

    def export(self, name):
        export_bundle(self.labs[name], self.rng.choice(self.sticks))

    def import_some(self, name):
        """A whole stick, or one bundle picked from it without those before."""
        places = [stick for stick in self.sticks if stick.exists()]
        places += [bundle for stick in places for bundle in sorted(stick.iterdir(), key=self.age)[-2:]]
        if places:
            assert import_bundles(self.labs[name], self.rng.choice(places)).refused == []
            self.check(name)

    @staticmethod
    def age(bundle):
        return (bundle / "manifest.json").stat().st_mtime_ns

    def restart(self, name):
        self.labs[name].store.close()
        self.labs[name] = self.open(name)

    def back_up_or_restore(self, name):
        path = self.labs[name].path
        if name not in self.backups:
            self.backups[name] = path.with_suffix(".backup")
            copy_database(path, self.backups[name])
        else:
            self.export(name)
            self.labs[name].store.close()
            self.backups.pop(name).replace(path)
            self.labs[name] = self.open(name)

    def check(self, name):
        """A value stands unless someone who had seen it wrote over it."""
        store = self.labs[name].store
        held = {fact.id for fact in store.history("readings")}
        overwritten = set().union(*(self.written[fact][2] for fact in held))
        assert overwritten <= held
        wanted = {self.written[fact][:2] for fact in held - overwritten}
        assert {((f["job"], f["row"]), f["value"]) for f in store.current("readings")} == wanted
        cells = defaultdict(int)
        for cell, _value in wanted:
            cells[cell] += 1
        disputed = {(facts[0]["job"], facts[0]["row"]) for _table, facts in store.conflicts()}
        assert disputed == {cell for cell, count in cells.items() if count > 1}
        return held


@pytest.mark.parametrize("seed", range(8))
def test_three_laptops_end_up_identical(tmp_path, seed):
    fleet = Fleet(tmp_path, seed)
    steps = {
        fleet.write: 10,
        fleet.start_job: 1,
        fleet.export: 4,
        fleet.import_some: 4,
        fleet.restart: 1,
        fleet.back_up_or_restore: 1,
    }
    for step in fleet.rng.choices(list(steps), list(steps.values()), k=80):
        step(fleet.rng.choice("abc"))
    for name in "abc":
        fleet.export(name)
    for name, lab in fleet.labs.items():
        for stick in fleet.rng.sample(fleet.sticks, 2):
            import_bundles(lab, stick)
        assert fleet.check(name) == set(fleet.written)
        assert (findings(lab.store), status(lab).waiting) == ([], [])
        lab.store.close()
    assert dump(tmp_path / "a.db") == dump(tmp_path / "b.db") == dump(tmp_path / "c.db")
