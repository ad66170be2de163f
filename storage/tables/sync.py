"""What the office has confirmed, and what was lost on the way to it."""

from storage.facts import Column, Table
from storage.tables.jobs import JOB

_STRETCH = (
    Column("segment", "The segment's id."),
    Column("start", "The number of the first record.", integer=True),
    Column("end", "The number after that of the last record.", integer=True),
)
_BUNDLE = Column("bundle", "The bundle that was merged although earlier records had not arrived.")
_REVIEW = Column("review", "Why it needs no more attention, once a person has decided so.")

TABLES = (
    Table(
        "receipts",
        "Stretches of the audit trail that the office holds.",
        key=("segment", "start", "end"),
        columns=_STRETCH,
        since=2,
    ),
    Table(
        "gaps",
        "Stretches of the audit trail that were accepted as missing. A gap is closed once they are held.",
        key=("bundle", "segment", "start", "end"),
        columns=(_BUNDLE, *_STRETCH, Column("reason", "Why it was accepted."), _REVIEW),
        remarks=("reason", "review"),
        since=2,
    ),
    Table(
        "gap_jobs",
        "The jobs that may rest on the records of a gap.",
        key=("job", "bundle"),
        columns=(JOB, _BUNDLE, _REVIEW),
        remarks=("review",),
        indexes=(("bundle",),),
        since=2,
    ),
)
