"""The laboratory's own numbers, who may sign, and the accredited scope. None belongs to a job."""

from storage.facts import Column, Table

_SERIES = Column("series", "The pattern with its year filled in, and # for the serial.")
_HOLDER = Column("holder", "office, or the id of a laptop.")
_FIRST = Column("first", "The first serial.", integer=True)
_LAST = Column("last", "The last serial.", integer=True)
_WITHDRAWN = Column("withdrawn", "1 once it is withdrawn, otherwise 0.", integer=True)

TABLES = (
    Table(
        "number_holders",
        "The office, and each laptop that has asked it for certificate numbers.",
        key=("holder",),
        columns=(
            _HOLDER,
            Column("name", "What people call it."),
            Column("token", "Tells the one database that may use its numbers from any copy."),
            Column("wants", "The series of which it asked for a block, if it did."),
        ),
        remarks=("name", "wants"),
        since=2,
    ),
    Table(
        "number_blocks",
        "The blocks of certificate numbers that the office has handed to laptops.",
        key=("series", "first", "last", "holder"),
        columns=(_SERIES, _FIRST, _LAST, _HOLDER),
        since=2,
    ),
    Table(
        "numbers_used",
        "Each number that was taken from a series. A laptop may hold this without the certificate.",
        key=("series", "serial", "number", "token"),
        columns=(
            _SERIES,
            Column("serial", "Its place in the series.", integer=True),
            Column("number", "The certificate's number."),
            Column("token", "That of the database that took it."),
        ),
        indexes=(("number",),),
        since=2,
    ),
    Table(
        "numbers_skipped",
        "Certificate numbers that are never to be used.",
        key=("series", "first", "last"),
        columns=(_SERIES, _FIRST, _LAST, Column("reason", "Why.")),
        remarks=("reason",),
        since=2,
    ),
    Table(
        "authorisations",
        "What each member of staff may do, and when.",
        key=("entry", "role", "procedure"),
        columns=(
            Column("entry", "The member of staff's id."),
            Column("role", "calibrator, checker or approver."),
            Column("procedure", "The procedure's id; empty for all."),
            Column("valid_from", "The first day, if there is one."),
            Column("valid_until", "The last day, if there is one."),
            _WITHDRAWN,
        ),
        since=2,
    ),
    Table(
        "scope",
        "The accredited scope, with its calibration and measurement capabilities.",
        key=("procedure", "result", "range"),
        columns=(
            Column("procedure", "The procedure's id."),
            Column("result", "The result's id; empty for every result that has no row of its own."),
            Column("range", "The range that is covered, with its unit; empty for any."),
            Column("cmc", "The smallest U that may be stated there, if any."),
            _WITHDRAWN,
        ),
        since=2,
    ),
)
