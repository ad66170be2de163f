"""The server's tables, views and privileges."""

import json
from importlib.resources import files
from typing import LiteralString

from storage.facts import STAMP
from storage.tables import TABLES

VERSION = 1
_VIEWS: LiteralString = "medcal.certificates, medcal.results, medcal.devices_due, medcal.attention"
READER: LiteralString = f"GRANT USAGE ON SCHEMA medcal TO {{role}}; GRANT SELECT ON {_VIEWS} TO {{role}}"
# Not the columns that say who added a bundle and when: the server fills those in.
WRITER: LiteralString = (
    f"{READER}; GRANT SELECT ON medcal.layout, medcal.bundles, medcal.records TO {{role}};"
    " GRANT INSERT ON medcal.records TO {role};"
    " GRANT INSERT (position, name, manifest) ON medcal.bundles TO {role}"
)


def statements() -> str:
    kinds = [
        {
            "kind": name,
            "not_key": [column for column in table.names if column not in table.key],
            "remarks": [*(column.name for column in STAMP), *table.remarks],
        }
        for name, table in TABLES.items()
    ]
    text = "".join((files(__package__) / name).read_text("utf-8") for name in ("tables.sql", "views.sql"))
    return text.replace("{version}", str(VERSION)).replace("{kinds}", json.dumps(kinds))
