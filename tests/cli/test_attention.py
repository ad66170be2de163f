import json

from tests.workflow.certificates.helpers import issued, ready


def data(medcal, *arguments):
    return json.loads(medcal(*arguments, "--json").stdout)


def test_cancel_close_and_their_undoing(medcal, lab):
    job = ready(lab).id
    medcal("job", "cancel", job, status=2)
    medcal("job", "cancel", job, "--reason", "Wrong procedure")
    assert [row["id"] for row in data(medcal, "job", "list", "--state", "cancelled")] == [job]
    assert "not closed" in medcal("job", "close", job, "--undo", status=1).stderr
    medcal("job", "cancel", job, "--reason", "It was right", "--undo")
    medcal("job", "close", job, "--outcome", "in-use")
    assert [data(medcal, "job", "show", job)[key] for key in ("state", "outcome")] == ["closed", "in-use"]
    assert "NOT-CALIBRATED" in medcal("export", job, "--to", "out").stdout
    medcal("job", "close", job, "--undo")
    again = medcal("job", "next", job, "--serial", "A1027")
    assert f"open job {job}" in again.stderr and len(data(medcal, "job", "list", "--state", "draft")) == 2


def test_from_the_attention_list_to_the_customers_notice(medcal, lab):
    job = issued(lab, ready(lab))
    medcal("standard", "certificate", "withdraw", "S-01", "JZ25-S-01")
    (entry,) = data(medcal, "attention")
    assert (entry["code"], entry["job"], entry["number"]) == ("standard", job.id, job.number)
    assert f"medcal certificate void {job.number}" in medcal("attention").stdout
    void = ("certificate", "void", "--standard", "S-01", "--reason", "Withdrawn", "--from", "2026-01-01")
    medcal(*void, status=2)
    assert medcal(*void, "--to", "2026-01-31").stdout.split() == [job.number]
    assert data(medcal, "certificate", "list")[0]["void"] is True and data(medcal, "attention") == []
    assert "VOID" in medcal("export", job.number, "--to", "out").stdout
