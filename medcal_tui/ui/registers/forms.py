"""The forms that add and change what is in the registers."""

from collections.abc import Callable, Collection, Iterable, Mapping
from functools import partial

from medcal_tui.i18n import Message
from medcal_tui.ui.kit import fields
from medcal_tui.ui.kit.fields import Choice, Field, Heading
from medcal_tui.ui.kit.form import Form
from medcal_tui.workflow.jobs.details import Detail
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.registers import entries, standards
from medcal_tui.workflow.registers.entries import Entry
from medcal_tui.workflow.registers.kinds import DEVICES, STANDARDS, TRANSLATED, Register
from medcal_tui.workflow.registers.prefill import suggestions
from medcal_tui.workflow.registers.standards import CERTIFICATE, Certificate

Saved = Callable[[Entry], object]
# A renewal changes U and the corrections, so those are never offered from the certificate before.
_KEPT_ON_RENEWAL = ("issuer", "unit", "range", "mpe", "drift")


def _field(
    detail: Detail,
    value: str,
    required: Collection[str],
    suggest: Callable[[str], Iterable[str]] | None = None,
) -> Field:
    if detail.choices:
        return Choice(detail.name, detail.label, list(detail.choices.items()), value, detail.hint)
    needed = detail.name in required
    return fields.Entry(
        detail.name,
        detail.label,
        value,
        detail.hint,
        required=needed,
        check=detail.parse,
        suggest=suggest,
        placeholder=Message("needed") if needed else "",
    )


def _entry_rows(lab: Lab, register: Register, values: Mapping[str, str], new: bool) -> list[Field | Heading]:
    rows: list[Field | Heading] = []
    for name, detail in register.details.items():
        if name == "procedure":
            titles = entries.procedure_titles(lab)
            detail = Detail(name, "", detail.label, choices={"": Message("not known"), **titles})
        suggest = partial(suggestions, lab, name) if register is DEVICES and name != "serial" else None
        if not (new and (name == "retired" or detail.section == TRANSLATED)):
            rows.append(_field(detail, values.get(name, ""), register.required, suggest))
    return rows


def _certificate_rows(values: Mapping[str, str]) -> list[Field | Heading]:
    headings = {"certificate": Message("Its certificate"), "figures": Message("Figures for the budgets")}
    rows: list[Field | Heading] = []
    for section, heading in headings.items():
        details = (detail for detail in CERTIFICATE.values() if detail.section == section)
        rows += [Heading(heading), *(_field(d, values.get(d.name, ""), standards.REQUIRED) for d in details)]
    return rows


def new_entry_form(lab: Lab, register: Register, title: object, saved: Saved) -> Form:
    def submit(given: dict[str, str]) -> None:
        saved(entries.add(lab, register, given))

    return Form(title, _entry_rows(lab, register, {}, new=True), submit)


def entry_form(lab: Lab, entry: Entry, title: object, saved: Saved) -> Form:
    def submit(given: dict[str, str]) -> None:
        saved(entries.change(lab, entry, {name: text for name, text in given.items() if text != entry[name]}))

    return Form(title, _entry_rows(lab, entry.register, entry.values, new=False), submit)


def laboratory_form(lab: Lab) -> Form:
    return entry_form(lab, entries.laboratory(lab), Message("The laboratory's details"), lambda entry: None)


def standard_form(
    lab: Lab, values: Mapping[str, str], saved: Saved, intro: object = "", use: Saved | None = None
) -> Form:
    """A new standard with its certificate. If `use` refuses it, nothing is added and the form stays."""

    def submit(given: dict[str, str]) -> None:
        with lab.store.transaction():
            standard = standards.add_standard(lab, given)
            if use:
                use(standard)
        saved(standard)

    rows = [*_entry_rows(lab, STANDARDS, values, new=True), *_certificate_rows(values)]
    return Form(Message("Add a standard"), rows, submit, intro=intro)


def renewal_form(lab: Lab, standard: Entry) -> Form:
    kept = {
        name: last.texts()[name]
        for last in standards.certificates(lab, standard.id)[:1]
        for name in _KEPT_ON_RENEWAL
    }
    submit = partial(standards.add_certificate, lab, standard)
    return Form(Message("Add a certificate"), _certificate_rows(kept), submit, intro=standard.label)


def correction_form(lab: Lab, standard: Entry, certificate: Certificate) -> Form:
    intro = Message("{name}. Jobs keep the figures that they copied.", name=standard.label)
    submit = partial(standards.correct_certificate, lab, standard, certificate)
    return Form(
        Message("Correct the certificate"), _certificate_rows(certificate.texts()), submit, intro=intro
    )
