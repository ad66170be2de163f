"""The words that differ between a calibration, a verification and a test."""

import re

from medcal_tui.i18n import N_, _, describe

KINDS = {"calibration": N_("calibration"), "verification": N_("verification"), "test": N_("test")}
TRACEABLE = N_(
    "The results are traceable through the certificates of these standards, each of which was valid on "
    "the calibration date."
)
NOT_IN_PART = N_("This certificate may not be reproduced in part without the laboratory's written approval.")
_TRACEABLE = N_(
    "The results are traceable through the certificates of these standards, each of which was valid on "
    "the day of the work."
)
_NOT_IN_PART = N_("This document may not be reproduced in part without the laboratory's written approval.")
# A calibration's words, then a verification's and a test's.
_WORDS: dict[str, tuple[str, ...]] = {
    TRACEABLE: (_TRACEABLE, _TRACEABLE),
    NOT_IN_PART: (_NOT_IN_PART, _NOT_IN_PART),
    N_("Not every standard was valid on the calibration date."): (
        N_("Not every standard was valid that day."),
    )
    * 2,
    N_("DRAFT: not issued, and not valid as evidence of calibration."): (
        N_("DRAFT: not issued, and not valid."),
    )
    * 2,
    N_("End of certificate"): (N_("End of document"),) * 2,
    N_("Customer and device"): (N_("Customer and device verified"), N_("Customer and device tested")),
    N_("Place and conditions"): (N_("Place and conditions of the work"),) * 2,
    N_("Procedure"): (N_("Procedure used"),) * 2,
    N_("Procedure's SHA-256"): (N_("Its SHA-256"),) * 2,
    N_("Calibration item"): (N_("Verification item"), N_("Test item")),
    N_("Calibration result"): (N_("Verification result"), N_("Test result")),
    N_("Calibration results"): (N_("Verification results"), N_("Test results")),
    N_("Calibration method"): (N_("Verification method"), N_("Test method")),
    N_("Calibration date"): (N_("Verification date"), N_("Test date")),
    N_("Place of calibration"): (N_("Place of verification"), N_("Place of the test")),
    N_("Calibrated by"): (N_("Verified by"), N_("Tested by")),
    N_("Calibration Certificate"): (N_("Verification Certificate"), N_("Test Report")),
    N_("Calibration Record"): (N_("Verification Record"), N_("Test Record")),
    N_("The results relate only to the device calibrated."): (
        N_("The results relate only to the device verified."),
        N_("The results relate only to the device tested."),
    ),
}


def wording(kind: str, text: str) -> str:
    """A calibration's `text` as this kind of work says it."""
    return text if kind == "calibration" else _WORDS[text][kind == "test"]


def worded(kind: str, text: str) -> str:
    """The same, in the current language."""
    return _(wording(kind, text))


_TERMS = {
    "校准": ("检定", "检测"),
    "calibration": ("verification", "test"),
    "Calibration": ("Verification", "Test"),
    "Calibrator": ("Verified by", "Tested by"),
    "calibrated": ("verified", "tested"),
}
_TERM = re.compile("|".join(_TERMS))


class Termed:
    """A message about a job, with its kind's term for "calibration". Its values stay as they are."""

    def __init__(self, kind: str, template: str, /, **values: object) -> None:
        self._kind, self._template, self._values = kind, template, values

    def __str__(self) -> str:
        text = _(self._template)
        if self._kind != "calibration":
            text = _TERM.sub(lambda term: _TERMS[term[0]][self._kind == "test"], text)
        return text.format_map({name: describe(value) for name, value in self._values.items()})
