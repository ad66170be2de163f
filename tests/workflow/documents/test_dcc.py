"""The digital certificate, against the PTB's own schema."""

import gzip
from importlib.util import find_spec
from pathlib import Path

import pytest
from lxml import etree

from medcal_tui.workflow.certificates import frozen, steps
from medcal_tui.workflow.certificates.handover import handover
from medcal_tui.workflow.certificates.standing import Standing
from medcal_tui.workflow.jobs.changes import set_details, start_job
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.jobs.readings import NewReading, record
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.procedures.library import available_procedures, find_procedure
from tests import everyday
from tests.cases import EXPECTED
from tests.exports.samples import AWKWARD
from tests.workflow.certificates.helpers import CASES, issued, ready

NAMES = {"d": "https://ptb.de/dcc", "si": "https://ptb.de/si"}
UNITS = {
    "°C": r"\degreecelsius",
    "dB": r"\decibel",
    "W": r"\watt",
    "%": r"\percent",
    "µm": r"\micro\metre",
    "kHz": r"\kilo\hertz",
    "Hz": r"\hertz",
    "mJ": r"\milli\joule",
    "ns": r"\nano\second",
    "mm": r"\milli\metre",
}


@pytest.fixture(scope="module")
def valid():
    if not (found := find_spec("dcclib")):
        pytest.skip("dcclib, which holds the schema, does not install on this Python")
    path = Path(found.origin).parent / "validation" / "schema" / "dcc" / "v3.3.0.xsd"
    schema = etree.XMLSchema(etree.parse(path, etree.XMLParser(no_network=True)))

    def parse(lab, job, number=""):
        (content,) = handover(Standing(lab, job), number).issued_files(["dcc"]).values()
        root = etree.fromstring(content)
        schema.assertValid(root)
        declared = texts(root, "//d:usedLangCodeISO639_1")
        for element in root.xpath("//*[d:content/@lang]", namespaces=NAMES):
            assert element.xpath("d:content/@lang", namespaces=NAMES) == declared
        return root

    return parse


def texts(root, path):
    return root.xpath(f"{path}/text()", namespaces=NAMES)


@pytest.mark.parametrize("name", CASES)
def test_it_holds_the_independent_results_as_printed(lab, valid, name):
    job = issued(lab, ready(lab, name), "both")
    root, case = valid(lab, job), next(case for case in EXPECTED if case["file"] == CASES[name][0])
    assert texts(root, "//d:uniqueIdentifier") == [job.number]
    assert len(texts(root, "//d:certificate/d:referralID")) == len(CASES[name][1])
    for expected in (each for each in case["results"] if each["U"]):
        point = f"[d:data/d:quantity[2]//si:value = {expected['point']}]" if expected["point"] else ""
        at = f"//d:result[@refType = 'medcal_{expected['id']}']{point}/d:data/d:quantity[1]/si:real"
        value, unit, U, k, _probability = texts(root, f"{at}//*[not(*)]")
        step = 10 ** -len(U.partition(".")[2])
        assert (float(value), float(U)) == pytest.approx((expected["value"], expected["U"]), abs=step)
        assert (unit, k) == (UNITS[job.procedure.results[expected["id"]].unit], "2")


def test_an_empty_draft_of_every_procedure_is_valid_and_says_so(lab, valid):
    for procedure in available_procedures(lab)[0]:
        root = valid(lab, start_job(lab, procedure, {"serial": f"{AWKWARD} &amp; ]]>"}))
        assert texts(root, "//d:item//d:value") == [f"{AWKWARD} &amp; ]]>"]
        assert texts(root, "//d:statement/d:declaration/d:content")[0].startswith("DRAFT")


def test_verdicts_conditions_and_an_amendment(lab, valid):
    first = issued(lab, ready(lab))
    job = set_details(lab, steps.amend(lab, first, "Judged"), {"rule": "simple", "limit.uniformity": "±0.5"})
    root = valid(lab, issued(lab, job))
    judged = "//d:result[@refType = 'medcal_uniformity']//d:metaData"
    assert texts(root, f"{judged}/d:conformity") == texts(root, "//d:statement/d:conformity") == ["fail"]
    assert texts(root, f"{judged}//si:value") == ["-0.5", "0.5"]
    assert texts(root, "//*[@refType = 'basic_temperature']//si:value") == ["23.1", "23.1"]
    assert (
        texts(root, "//d:replacedUniqueIdentifier")
        == texts(root, "//d:previousReport/d:referralID")
        == [first.number]
    )


def test_millimetres_of_mercury_follow_pascals(lab, valid):
    job = start_job(lab, find_procedure(lab, "patient-monitor"), {"serial": "M-1"})
    job = record(lab, job, "as-found", [NewReading("static_mmhg@150", 1, "152")])
    found = "//d:result/d:data/d:quantity[1]/si:hybrid/si:real"
    assert texts(valid(lab, job), f"{found}/si:unit") == [r"\pascal", r"\mmHg"]
    assert [*map(float, texts(valid(lab, job), f"{found}/si:value"))] == pytest.approx([266.645, 2], abs=1e-3)


def test_a_certificate_of_the_first_release_gets_one_from_its_job(valid, tmp_path):
    stored = min((Path(__file__).parents[2] / "released" / "data").glob("*/medcal.db.gz"))
    (tmp_path / "old.db").write_bytes(gzip.decompress(stored.read_bytes()))
    with Lab.open(tmp_path / "old.db") as lab:
        for issue in frozen.issues(lab):
            job = load_job(lab, issue.job)
            if issue.live:
                root = valid(lab, job, issue.number)
                assert texts(root, "//d:issueDate") == [issue.date]
            else:
                assert [*handover(Standing(lab, job), issue.number).left_out(["dcc"])] == ["dcc"]
        assert any(issue.live for issue in frozen.issues(lab))


@pytest.mark.parametrize("name", everyday.READINGS)
def test_each_everyday_procedure_has_every_result_with_its_verdict(lab, valid, name):
    job = issued(lab, everyday.ready(lab, name), "both")
    root, results = valid(lab, job), job.evaluation().results
    stated = root.xpath("//d:result/d:data/d:quantity[1]", namespaces=NAMES)
    for result, quantity in zip(results, stated, strict=True):
        assert texts(quantity, ".//d:conformity") == ([result.verdict.outcome] if result.verdict else [])
        if result.value is not None:
            assert texts(quantity, "(si:real | si:hybrid/si:real[2])/si:value") == [result.reported_value]
    assert all(unit.startswith("\\") for unit in texts(root, "//si:unit"))
