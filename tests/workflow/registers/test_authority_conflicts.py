from medcal_tui.i18n import describe
from medcal_tui.workflow.registers import entries, scope
from medcal_tui.workflow.registers.authorisations import authorisations, authorise
from medcal_tui.workflow.registers.authority_conflicts import described
from medcal_tui.workflow.registers.kinds import STAFF


def test_disputes_are_put_in_words_and_authorise_nobody(pair):
    for lab, last, cmc in ((pair.ward, "2030-01-01", "0.2"), (pair.office, "", "0.3")):
        person = entries.add(lab, STAFF, {"name": "Chen Jing"})
        authorise(lab, person, ["checker"], [], "", last)
        scope.record(lab, {"procedure": "infant-warmer", "result": "uniformity", "cmc": cmc})
        entries.change(lab, entries.laboratory(lab), {"numbering": "YL{serial}"})
    pair.exchange()
    found = (described(pair.ward, table.name, facts) for table, facts in pair.ward.store.conflicts())
    said = {describe(subject): sorted(phrases[0] for phrases in versions) for subject, versions in found}
    assert said.pop("Chen Jing as checker for all procedures") == ["… ~ 2030-01-01", "… ~ …"]
    assert said.pop("Accredited scope: infant-warmer uniformity") == ["CMC 0.2 °C", "CMC 0.3 °C"]
    assert [*said] == ["Which database uses the certificate numbers of the office"]
    held = authorisations(pair.ward, person)
    assert [each.covers("checker", "infant-warmer", "2026-01-05", "2026-01-05") for each in held] == [
        False
    ] * 2
