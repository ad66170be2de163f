import random
import shutil
from datetime import date

import pytest

from medcal_tui.i18n import Refusal
from medcal_tui.workflow.attention.listing import attention
from medcal_tui.workflow.certificates import frozen, steps, voiding
from medcal_tui.workflow.certificates.authenticity import examine
from medcal_tui.workflow.database import back_up, verify_database
from medcal_tui.workflow.documents.look import code_of
from medcal_tui.workflow.jobs.loading import find_job, load_job
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.numbering import blocks, identity, supply
from medcal_tui.workflow.numbering.gaps import gaps
from medcal_tui.workflow.numbering.supply import NoNumber
from medcal_tui.workflow.registers import entries
from medcal_tui.workflow.sync import conflicts
from medcal_tui.workflow.sync.bundles import export_bundle, import_bundles
from tests.workflow.certificates.helpers import issued, ready, text

YEAR = date.today().year


def n(serial):
    return f"YL{YEAR}-{serial:04}"


def numbered(lab, pattern="YL{year}-{serial:04}"):
    entries.change(lab, entries.laboratory(lab), {"numbering": pattern})
    return lab


def take(lab, day=None):
    with lab.store.transaction():
        number = supply.take(lab, "", day or date.today())
    identity.settle(lab)
    return number


def certify(lab, serial):
    return issued(lab, ready(lab, "infrared-mammary", serial=serial))


def listed(lab):
    return [(gap.first, gap.last, gap.code) for gap in gaps(lab)]


@pytest.fixture
def sync(stick):
    def run(*labs):
        for step in (export_bundle, import_bundles):
            for lab in labs:
                step(lab, stick)

    return run


@pytest.fixture
def two(laptop, sync):
    """The office has used 1, and the ward has 2 and 3."""
    office, ward = numbered(laptop("office")), laptop("ward")
    take(office)
    sync(office, ward)
    with pytest.raises(NoNumber, match="numbers request"):
        take(ward)
    blocks.request(ward, "Ward 1")
    sync(office, ward)
    assert [item.message for item in attention(office)] == ["Ward 1 asks for a block of certificate numbers."]
    assert blocks.give(office, "ward 1", "2") == f"{n(2)} ~ {n(3)}"
    sync(office, ward)
    return office, ward


def test_one_database_counts_from_1_and_never_reuses_a_void_number(lab):
    first = certify(numbered(lab), "A")
    voiding.void(lab, [n(1).lower()], "Wrong device", "Zhou Ming")
    second = certify(lab, "B")
    assert (first.number, second.number, listed(lab)) == (n(1), n(2), [(1, 1, "void")])
    assert issued(lab, steps.amend(lab, second, "Typo")).number == n(3)
    assert find_job(lab, n(2)).id == second.id
    assert take(lab, date(YEAR + 1, 1, 1)) == f"YL{YEAR + 1}-0001"


def test_a_short_number_is_found(lab):
    job = certify(numbered(lab, "{serial}"), "A")
    assert find_job(lab, "1").id == job.id


def test_a_failed_issue_takes_no_number_and_a_crash_after_commit_raises_no_alarm(lab):
    numbered(lab)
    with pytest.raises(KeyError), lab.store.transaction():
        take(lab)
        raise KeyError
    with lab.store.transaction():
        assert supply.take(lab, "", date.today()) == n(1)
    assert take(lab) == n(2)


def test_a_laptop_keeps_to_its_block(two, sync):
    office, ward = two
    assert [take(office), take(ward), take(ward)] == [n(4), n(2), n(3)]
    assert (listed(office), attention(office)) == ([(2, 3, "held")], [])
    with pytest.raises(NoNumber, match=r"used up.*numbers give"):
        take(ward)
    with pytest.raises(Refusal, match="Only the office"):
        blocks.give(ward, "Ward 1", "5")
    with pytest.raises(NoNumber, match=f"no block of the numbers YL{YEAR + 1}-#"):
        take(ward, date(YEAR + 1, 1, 2))
    blocks.give(office, "Ward 1", "5", str(YEAR + 1))
    sync(office, ward)
    assert take(ward, date(YEAR + 1, 1, 2)) == f"YL{YEAR + 1}-0001"
    assert listed(office) == [(1, 5, "held")]


def test_numbers_that_are_given_up_are_explained_and_not_used(two, sync):
    office, ward = two
    for serial, problem in ((1, "was issued"), (9, "not reached")):
        with pytest.raises(Refusal, match=problem):
            blocks.skip(office, n(serial), "", "Spoilt")
    blocks.skip(office, n(2), "", "Spoilt")
    sync(office, ward)
    assert listed(office) == [(2, 2, "skipped"), (3, 3, "held")]
    assert take(ward) == n(3)


@pytest.mark.parametrize("how", ["backup", "file", "folder", "folder in place", "before the pattern"])
def test_a_restored_database_stops_until_it_is_told_where_to_carry_on(tmp_path, how):
    path, old = tmp_path / "data" / "m.db", tmp_path / "old"
    with Lab.open(path) as lab:
        if how != "before the pattern":
            take(numbered(lab))
        back_up(lab, old / "m.db") if how == "backup" else shutil.copytree(path.parent, old)
        assert take(numbered(lab)) < take(lab) <= n(3)
    if how == "folder":
        shutil.rmtree(path.parent)
    if how.startswith("folder"):
        shutil.copytree(old, path.parent, dirs_exist_ok=True)
    else:
        shutil.copyfile(old / "m.db", path)
    if how == "folder in place" and identity.sys.platform == "win32":
        pytest.skip("Windows keeps no trace of this")
    with Lab.open(path) as lab:
        with pytest.raises(NoNumber, match="copied, moved or restored"):
            take(numbered(lab))
        assert [item.code for item in attention(lab)] == ["numbers"]
        # The witness knows better than a person who names too low a number.
        blocks.resume(lab, "1" if how in ("backup", "file") else n(3))
        assert take(lab) == n(4)
        assert {gap.code for gap in gaps(lab)} == {"skipped"}


def test_a_copy_made_before_any_issue_becomes_a_laptop_of_its_own(laptop, tmp_path, sync):
    office = numbered(laptop("office"))
    shutil.copy(office.path, tmp_path / "copy.db")
    copy = laptop("copy")
    with pytest.raises(NoNumber, match="copied"):
        take(copy)
    blocks.request(copy, "Copy")
    sync(office, copy)
    blocks.give(office, "Copy", "10")
    sync(office, copy)
    assert (take(copy), take(office)) == (n(1), n(11))


def test_two_offices_must_choose(laptop, sync):
    one, other = numbered(laptop("one")), numbered(laptop("other"))
    take(one)
    sync(one, other)
    with pytest.raises(NoNumber, match="Two databases claim"):
        take(other)
    (conflict,) = conflicts.open_conflicts(other)
    conflicts.choose(other, conflict, next(v for v in conflict.versions if v.fact.operator == "other"))
    sync(one, other)
    assert take(other) == n(2)
    with pytest.raises(NoNumber, match="taken over"):
        take(one)


@pytest.mark.parametrize("remedy", ["amend", "void"])
def test_a_collision_keeps_both_certificates(laptop, tmp_path, sync, remedy):
    office = numbered(laptop("office"))
    back_up(office, tmp_path / "copy.db")
    copy = laptop("copy")
    blocks.resume(copy, "0")
    ours, theirs = certify(office, "OURS"), certify(copy, "THEIRS")
    sync(office, copy)
    assert {(i.job, i.number) for i in attention(copy) if i.code == "collision"} == {
        (ours.id, n(1)),
        (theirs.id, n(1)),
    }
    assert [job.serial in text(copy, load_job(copy, job.id)) for job in (ours, theirs)] == [True, True]
    assert (listed(copy), verify_database(copy).problems) == ([(1, 1, "twice")], 0)
    with pytest.raises(Refusal, match=theirs.id):
        find_job(copy, n(1))
    with pytest.raises(Refusal, match=f"{n(1)}@{theirs.id}"):
        voiding.void(copy, [n(1)], "Twice", "Zhou Ming")
    if remedy == "void":
        voiding.void(copy, [f"{n(1)}@{theirs.id}"], "Twice", "Zhou Ming")
    else:
        assert issued(copy, steps.amend(copy, load_job(copy, theirs.id), "Twice")).number == n(2)
    assert [i.job for i in frozen.issues(copy) if i.live and i.number == n(1)] == [ours.id]
    assert attention(copy) == []


def test_one_job_issued_twice_under_one_number(laptop, tmp_path, sync):
    office = numbered(laptop("office"))
    job = steps.check(office, ready(office, "infrared-mammary"), "Chen Jing")
    back_up(office, tmp_path / "copy.db")
    copy, papers = laptop("copy"), {}
    blocks.resume(copy, "0")
    for lab, language in ((office, "zh"), (copy, "en")):
        assert steps.issue(lab, load_job(lab, job.id), "Zhou Ming", language).number == n(1)
        dossier, path = frozen.dossier(lab, n(1)), tmp_path / f"{language}.md"
        path.write_bytes(dossier.texts["certificate.md"].encode())
        code = code_of(n(1), job.serial, dossier.documents["certificate"].look.fingerprint)
        papers[language] = (str(path), str(code))

    def statuses(lab):
        return [examine(lab, given).status for pair in papers.values() for given in pair]

    sync(office, copy)
    assert statuses(office) == statuses(copy) == ["current"] * 4
    assert [item.code for item in attention(copy)] == ["conflict"]
    (conflict,) = conflicts.open_conflicts(copy)
    english = next(version for version in conflict.versions if ", Zhou Ming, en, " in version.text)
    conflicts.choose(copy, conflict, english)
    sync(office, copy)
    assert statuses(office) == statuses(copy) == ["replaced", "replaced", "current", "current"]
    assert "issued twice" in str(examine(office, papers["zh"][0]).summary())
    assert frozen.dossier(office, n(1)).documents["certificate"].language == "en"
    assert (attention(copy), verify_database(copy).problems) == ([], 0)


def test_no_order_of_work_gives_a_number_twice(two, laptop, sync):
    labs, rng, taken = [*two, laptop("third")], random.Random(16), [n(1)]
    sync(*labs)
    for _step in range(70):
        lab = rng.choice(labs)
        try:
            taken.append(take(lab))
        except NoNumber:
            blocks.request(lab, lab.operator)
            sync(labs[0], lab)
            blocks.give(labs[0], lab.operator, str(rng.randint(3, 9)))
            if rng.random() < 0.7:
                sync(labs[0], lab)
    sync(*labs)
    assert len(set(taken)) == len(taken) > 50
    held = [n(serial) for gap in gaps(labs[0]) for serial in range(gap.first, gap.last + 1)]
    assert sorted(taken + held) == [n(serial) for serial in range(1, len(taken + held) + 1)]
