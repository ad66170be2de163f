"""Every table of facts. The schema, the audit trail, bundles and merging all follow these declarations.

A released table only ever gains columns. Give each new table or column the next schema version as `since`.
"""

from storage.facts import Column, Table
from storage.tables import authority, certificates, jobs, registers, sync, visits

SEGMENTS = Table(
    "segments",
    "The first fact of each segment of the audit trail. A segment is what one run of medcal wrote.",
    key=("segment",),
    columns=(
        Column("segment", "The segment's random id."),
        Column("computer", "The name of the computer."),
        Column("previous", "The id of the last fact written in that database before, if any."),
        Column("previous_hash", "That fact's hash."),
    ),
)

TABLES = {
    table.name: table
    for table in (
        SEGMENTS,
        *jobs.TABLES,
        *registers.TABLES,
        *certificates.TABLES,
        *visits.TABLES,
        *authority.TABLES,
        *sync.TABLES,
    )
}
