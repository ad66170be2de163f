"""Visits to customers. A job names its visit in its detail `visit`."""

from storage.facts import Column, Table

TABLES = (
    Table(
        "visits",
        "Each detail of a visit.",
        key=("visit", "name"),
        columns=(
            Column("visit", "The visit's id."),
            Column(
                "name", "order, or a detail that it gives to its jobs. standard.ROLE holds a standard's id."
            ),
            Column("value", "Its value."),
        ),
        since=2,
    ),
)
