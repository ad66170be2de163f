"""Procedures, jobs and their readings."""

from storage.facts import Column, Table

JOB = Column("job", "The job's id.")
_DIGEST = Column("digest", "The SHA-256 of the procedure's text.")
_PROCEDURE = Column("name", "The procedure's id.")
_RUN = Column("run", "as-found or as-left.")
_SERIES = Column("series", "The series, named as in a readings file.")
_VALUE = Column("value", "The reading as exact decimal text, in the unit of its series.")
_ORIGIN = Column("origin", "typed, serial, imported, reused or simulated.")
_REASON = Column("reason", "Why it was changed.")

TABLES = (
    Table(
        "procedures",
        "The text of each procedure that a job uses or the office has handed out.",
        key=("digest",),
        columns=(_DIGEST, _PROCEDURE, Column("text", "The procedure file.")),
    ),
    Table(
        "procedure_library",
        "The procedures handed out for new jobs.",
        key=("name",),
        columns=(_PROCEDURE, Column("digest", "The SHA-256 of its text; empty once it is withdrawn.")),
    ),
    Table(
        "confirmations",
        "Who has compared a procedure's exact text with the specification.",
        key=("digest", "person"),
        columns=(
            _DIGEST,
            Column("person", "Who compared them."),
            Column("date", "On which day this was confirmed or withdrawn."),
            Column("note", "A remark, or who withdrew it and why."),
            Column("withdrawn", "1 once it is withdrawn, otherwise 0.", integer=True),
        ),
        remarks=("date", "note", "withdrawn"),
        since=2,
    ),
    Table(
        "jobs",
        "One calibration of one device. Its details are in job_fields.",
        key=("job",),
        columns=(
            JOB,
            Column("procedure", "The procedure's id."),
            _DIGEST,
            Column("software", "The version of medcal that started the job."),
            Column("simulated", "1 if the job is a demonstration, otherwise 0.", integer=True),
        ),
    ),
    Table(
        "job_fields",
        "Each detail of a job: customer, device, conditions, parameters, standards and so on.",
        key=("job", "name"),
        columns=(
            JOB,
            Column("name", "Which detail."),
            Column("value", "Its value."),
            _REASON,
            Column("basis", "For an explanation, a digest of the figures that it explained.", since=2),
            Column(
                "source", "The id of the visit that gave the value, or of the job that shared it.", since=2
            ),
        ),
        remarks=("reason", "source"),
    ),
    Table(
        "readings",
        "Each reading, and each correction of one.",
        key=("job", "run", "series", "row"),
        columns=(
            JOB,
            _RUN,
            _SERIES,
            Column("row", "The place in the series, counted from 1.", integer=True),
            _VALUE,
            Column("status", "Empty, or excluded, missed, late, or removed for a cell that was emptied."),
            _REASON,
            _ORIGIN,
            Column("entered", "The text as it was typed or imported."),
            Column("raw", "What the instrument sent."),
            Column("port", "The instrument's port."),
            Column("profile", "The instrument's profile."),
            Column("instrument", "How the instrument identified itself."),
            Column("source", "If it was moved or put back: the id of the fact that it copies.", since=2),
        ),
        remarks=("reason", "entered", "source"),
        blank=("status", "removed"),
    ),
    Table(
        "warmup",
        "Values logged while a device warms up. They enter no result.",
        key=("job", "log", "elapsed", "series"),
        columns=(
            JOB,
            Column("log", "The id of one run of logging."),
            Column("elapsed", "Seconds since that log began.", integer=True),
            _SERIES,
            _VALUE,
            _ORIGIN,
        ),
    ),
)
