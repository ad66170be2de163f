"""Checking the database against its audit trail, and backing it up."""

import os
from collections.abc import Iterator
from datetime import datetime
from itertools import count
from pathlib import Path

from msgspec import Struct

from medcal_tui.i18n import Message, Refusal
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.questions.due_list import check_due_index
from medcal_tui.workflow.sync.reading import Progress, unwatched
from storage import derived, verify
from storage.backup import copy_database
from storage.verify import Finding

MOST_SHOWN = 200


class Verdict(Struct, frozen=True):
    records: int
    fingerprint: str  # the same in any two databases that hold the same records
    problems: int
    findings: list[Finding]  # the first few
    absent: int = 0  # records that it knows of and does not hold

    def summary(self) -> Message:
        if not (self.problems or self.records):
            return Message("The database is empty. If it should not be, check its path, or restore a backup.")
        if not self.problems:
            agrees = Message(
                "The database agrees with its audit trail. Records: {count}; fingerprint: {fingerprint}",
                count=self.records,
                fingerprint=self.fingerprint,
            )
            if not self.absent:
                return agrees
            return Message(
                "{verdict}. It holds only a part: at least {count} more records are elsewhere, or lost.",
                verdict=agrees,
                count=self.absent,
            )
        if all(finding.kind in ("index", "schema") for finding in self.findings):
            return Message(
                "The records are intact, but not what is built on them. “medcal verify --rebuild” mends that."
            )
        return Message(
            "The database was changed outside medcal. Problems: {count}. Keep the file, and compare it with "
            "a backup or the bundles.",
            count=self.problems,
        )


def verify_database(lab: Lab, progress: Progress = unwatched) -> Verdict:
    findings: list[Finding] = []
    problems = 0
    for problems, finding in enumerate(_findings(lab, progress), 1):
        if problems <= MOST_SHOWN:
            findings.append(finding)
    return Verdict(*verify.fingerprint(lab.store), problems, findings, verify.absent_count(lab.store))


def _findings(lab: Lab, progress: Progress) -> Iterator[Finding]:
    sound = True
    for finding in verify.verify(lab.store, progress):
        sound = False
        yield finding
    if sound:
        yield from check_due_index(lab)


def rebuild_indexes(lab: Lab) -> None:
    with lab.store.transaction():
        derived.rebuild(lab.store.db)


def backup_folder(lab: Lab) -> Path:
    return lab.path.absolute().parent / "backups"


def back_up(lab: Lab, target: Path | None = None) -> Path:
    """Copy the database to a new file. A folder, or a name without a suffix, gets a dated file inside it."""
    target = target or backup_folder(lab)
    if target.is_dir() or not (target.suffix or target.exists()):
        return back_up_into(lab, target)
    if os.path.lexists(target):
        raise Refusal("“{path}” already exists. A backup never replaces a file.", path=target)
    copy_database(lab.path, target)
    return target


def back_up_into(lab: Lab, folder: Path) -> Path:
    stem = f"{lab.path.stem}-{datetime.now():%Y%m%d-%H%M%S}"
    names = (folder / f"{stem}{f'-{copy}' * (copy > 1)}.db" for copy in count(1))
    target = next(name for name in names if not os.path.lexists(name))
    copy_database(lab.path, target)
    return target
