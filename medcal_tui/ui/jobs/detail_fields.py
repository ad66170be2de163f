"""A job's details as the fields of a form."""

from functools import partial

from medcal_tui.i18n import Message
from medcal_tui.ui.kit.fields import Choice, Entry, Field
from medcal_tui.workflow.jobs.details import Detail
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.registers.prefill import suggestions

_SUGGESTED = ("serial", "customer", "model", "maker", "place", "calibrator")


def field_for(lab: Lab, detail: Detail, value: str = "") -> Field:
    if detail.choices:
        options = dict(detail.choices)
        if detail.default:
            default = Message("{choice} (default)", choice=options[detail.default])
            options = {"": default} | {
                key: label for key, label in options.items() if key != detail.default or key == value
            }
        return Choice(detail.name, detail.label, list(options.items()), value, detail.hint)
    return Entry(
        detail.name,
        detail.label,
        value,
        detail.hint,
        required=detail.name == "serial",
        check=detail.parse,
        suggest=partial(suggestions, lab, detail.name) if detail.name in _SUGGESTED else None,
        placeholder=detail.default,
    )
