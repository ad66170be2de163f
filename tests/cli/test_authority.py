import json
from datetime import date

from medcal_tui.workflow.certificates import steps
from tests.workflow.certificates.helpers import ready


def test_numbers_signers_and_scope(lab, medcal):
    job, year = ready(lab, "infrared-mammary"), date.today().year
    steps.check(lab, job, "Chen Jing")
    medcal("lab", "set", "--set", "numbering=YL{year}-{serial:04}")
    medcal("numbers", "resume", "--after", f"YL{year}-0012")
    medcal("staff", "authorise", "Zhou Ming", "--role", "checker")
    medcal("scope", "add", "infant-warmer", "uniformity", "--cmc", "0.2")
    done = medcal("certificate", "issue", job.id, "--by", "Zhou Ming")
    assert done.stdout == f"YL{year}-0013\n"
    assert "Zhou Ming is not authorised as approver" in done.stderr
    (gap,) = json.loads(medcal("numbers", "gaps", "--json").stdout)
    assert (gap["first"], gap["last"], gap["code"]) == (1, 12, "skipped")
