"""A reader written from docs/reference/bundle-format.md alone, as a LIMS would write one."""

import csv
import hashlib
import json
import re
from pathlib import Path

from medcal_tui.workflow.sync.bundles import export_bundle
from storage.tables import TABLES
from tests.storage.facts import set_field

PAGE = (Path(__file__).parents[3] / "docs" / "reference" / "bundle-format.md").read_text(encoding="utf-8")
ESCAPED = re.compile(re.search(r"^\^'.*", PAGE, re.MULTILINE)[0])
TEXTS = ["=1+1", "'=1", "'-0.50", "-0.50", "'a", "\t", " ＠x", "😀\r\n", "0"]


def unescaped(cell):
    return cell[1:] if ESCAPED.match(cell) and not re.fullmatch(r"'[+-][0-9.]+", cell) else cell


def test_the_page_is_enough_to_read_a_bundle_and_check_its_hashes(pair, tmp_path):
    for number, text in enumerate(TEXTS):
        set_field(pair.ward.store, pair.job.id, f"note{number}", text)
    bundle = export_bundle(pair.ward, tmp_path / "lims").bundle
    records = {}
    for resource in json.loads((bundle / "datapackage.json").read_bytes())["resources"]:
        integers = {field["name"] for field in resource["schema"]["fields"] if field["type"] == "integer"}
        with (bundle / resource["path"]).open(encoding="utf-8-sig", newline="") as file:
            for row in csv.DictReader(file):
                cells = {name: unescaped(cell) for name, cell in row.items()}
                kept = {n: cell for n, cell in cells.items() if cell != ("0" if n in integers else "")}
                records[row["id"]] = resource["name"], kept
    assert [row["value"] for _, row in records.values() if row.get("name", "")[:4] == "note"] == TEXTS
    (span,) = json.loads((bundle / "manifest.json").read_bytes())["spans"]
    digest = span["previous_hash"]
    for number in range(span["start"], span["end"]):
        table, row = records.pop(f"{span['segment']}-{number:08d}")
        stored = row.pop("hash")
        lines = [digest, table, *(f"{name}:{len(row[name])}:{row[name]}" for name in sorted(row))]
        digest = hashlib.sha256("\n".join(lines).encode()).hexdigest()[:32]
        assert digest == stored
    assert (digest, records) == (span["hash"], {})


def test_the_page_gives_every_table_with_its_key():
    rows = re.findall(r"^\| (`.*`) \| (`.*`) \|$", PAGE.partition("### Escaping")[0], re.MULTILINE)
    listed = {name: re.findall(r"\w+", key) for names, key in rows for name in re.findall(r"\w+", names)}
    assert listed == {name: list(table.key) for name, table in TABLES.items()}
