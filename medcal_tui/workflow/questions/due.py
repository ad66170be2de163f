"""Which devices and standards are due for calibration."""

from collections.abc import Iterable, Mapping
from datetime import date, timedelta
from functools import cache

import msgspec

from medcal_tui.i18n import N_, _
from medcal_tui.procedures.model import Procedure
from medcal_tui.workflow.dates import add_months
from medcal_tui.workflow.jobs.job import OPEN
from medcal_tui.workflow.jobs.loading import JobSummary
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.procedures.stored import stored_procedure
from medcal_tui.workflow.questions.issued import live_number, standing
from medcal_tui.workflow.registers import entries
from medcal_tui.workflow.registers.device_jobs import owner
from medcal_tui.workflow.registers.entries import Entry
from medcal_tui.workflow.registers.kinds import DEVICES, STANDARDS
from medcal_tui.workflow.registers.standards import WARNING_DAYS, certificates, in_force
from medcal_tui.workflow.text import folded
from storage import lookup

STATUSES = {
    "overdue": N_("overdue"),
    "soon": N_("due soon"),
    "later": N_("later"),
    "unknown": N_("no date"),
    "failed": N_("failed"),
}


class Due(msgspec.Struct, frozen=True):
    entry: Entry
    due: date | None = None  # the last day on which it is not overdue
    last: date | None = None  # when it was last calibrated
    certificate: str = ""
    interval: int | None = None  # months; only a device has one
    unissued: str = ""  # a job on the device that is no older than `last`, and has no certificate
    verified: bool = False  # the date is the certificate's own last valid day
    failed: bool = False  # its last verification or test, so that it has no date

    def status(self, today: date, days: int = WARNING_DAYS) -> str:
        """A key of `STATUSES`."""
        if self.due is None:
            return "failed" if self.failed else "unknown"
        left = (self.due - today).days
        return "overdue" if left < 0 else "soon" if left <= days else "later"

    def pressing(self, today: date, days: int = WARNING_DAYS) -> bool:
        return self.status(today, days) in ("failed", "overdue", "soon")

    def basis(self) -> str:
        """Where the date comes from, or why there is none."""
        parts = [_("No certificate yet.")]
        if self.failed:
            parts = [
                _(
                    "Failed on {date}, see {number}. It has no due date until it passes.",
                    date=self.last,
                    number=self.certificate,
                )
            ]
        elif self.verified:
            parts = [_("Verified on {date}, certificate {number}.", date=self.last, number=self.certificate)]
        elif self.last:
            parts = [
                _("Calibrated on {date}, certificate {number}.", date=self.last, number=self.certificate)
            ]
        elif self.certificate:
            parts = [_("Certificate {number}.", number=self.certificate)]
        if self.interval and self.entry["interval"]:
            parts.append(_("Its own interval is {count} months.", count=self.interval))
        elif self.interval:
            parts.append(_("The procedure suggests {count} months.", count=self.interval))
        elif self.last and self.entry.register is DEVICES and not (self.failed or self.verified):
            parts.append(_("Neither it nor its procedure has an interval."))
        if self.unissued:
            parts.append(_("Job {job} counts once it is issued.", job=self.unissued))
        return "\n".join(parts)

    def cells(self, titles: Mapping[str, object], today: date, days: int = WARNING_DAYS) -> list[str]:
        """Under `due_header()`."""
        entry = self.entry
        holder = entry["customer"] if entry.register is DEVICES else _("(own standard)")
        status = _(STATUSES[self.status(today, days)]) + " *" * bool(self.unissued)
        return [str(self.due or "-"), status, entry["serial"], entry.name(titles) or entry["model"], holder]

    def to_json(self, today: date, days: int) -> dict[str, object]:
        return {
            "kind": self.entry.register.kind,
            "id": self.entry.id,
            **{name: self.entry[name] for name in ("serial", "name", "model", "customer")},
            "due": self.due and self.due.isoformat(),
            "status": self.status(today, days),
            "last": self.last and self.last.isoformat(),
            "certificate": self.certificate or None,
            "interval": self.interval,
            "unissued_job": self.unissued or None,
        }


def due_header() -> list[str]:
    return [_("Due on"), _("State"), _("Serial number"), _("Equipment"), _("Customer")]


def due_dates(lab: Lab, today: date) -> list[Due]:
    """Every standard and device in use, from the facts alone. `due_list.py` gives the same more quickly."""
    return in_order([*standards_due(lab, today), *devices_due(lab)])


def in_order(found: Iterable[Due]) -> list[Due]:
    """Those that failed, then the soonest, then those with no date."""
    return sorted(found, key=lambda item: (not item.failed, item.due is None, item.due or date.min))


def standards_due(lab: Lab, today: date) -> list[Due]:
    return [standard_due(lab, s, today) for s in entries.everything(lab, STANDARDS) if not s["retired"]]


def standard_due(lab: Lab, standard: Entry, today: date) -> Due:
    history = certificates(lab, standard.id)
    counted = in_force(history, today)
    if counted is None:
        return Due(standard)
    for later in reversed(history[: history.index(counted)]):
        # A renewal that is entered ahead of time counts if it leaves no gap.
        if later.begins - counted.valid_until <= timedelta(days=1):
            counted = later
    return Due(standard, counted.valid_until, counted.valid_from, counted.number)


def _records(lab: Lab, serials: Iterable[str] | None) -> tuple[list[Entry], list[JobSummary], set[str]]:
    """The devices and jobs with these serial numbers, and which of those jobs have simulated values."""
    if serials is None:
        return (
            entries.everything(lab, DEVICES),
            lab.store.jobs(),
            lookup.jobs_with_simulated_values(lab.store),
        )
    devices, jobs = list[Entry](), list[JobSummary]()
    for wanted, serial in {folded(serial): serial for serial in serials if folded(serial)}.items():
        devices += (
            d for d in entries.having(lab, DEVICES, "serial", serial) if folded(d["serial"]) == wanted
        )
        jobs += (job for job in lab.store.jobs(serial) if folded(job.serial) == wanted)
    return devices, jobs, {job.job for job in jobs if lookup.has_simulated_values(lab.store, job.job)}


def devices_due(lab: Lab, serials: Iterable[str] | None = None) -> list[Due]:
    """Of all devices in use, or of those with these serial numbers."""
    devices, candidates, simulated = _records(lab, serials)
    namesakes: dict[str, list[Entry]] = {}
    for device in devices:
        namesakes.setdefault(folded(device["serial"]), []).append(device)
    jobs: dict[str, list[JobSummary]] = {}
    for job in candidates:
        device_of_job = owner(job, namesakes.get(folded(job.serial), ()))
        if device_of_job and job.date and not job.simulated and job.job not in simulated:
            jobs.setdefault(device_of_job.id, []).append(job)

    @cache
    def procedure_of(digest: str) -> Procedure:
        return stored_procedure(lab, digest)

    found = []
    for device in (device for device in devices if not device["retired"]):
        done = jobs.get(device.id, [])
        issued = [
            (_issued_date(lab, job, number), job, number) for job in done if (number := live_number(lab, job))
        ]
        # A safety test is done beside a calibration or a verification, and does not renew it.
        tests = [one for one in issued if procedure_of(one[1].digest).kind == "test"]
        counted = [one for one in issued if one not in tests] or tests
        last, latest, number = max(counted, key=lambda pair: pair[0], default=("", None, ""))
        unissued = next(
            (
                job.job
                for job in done
                if job.state in OPEN and (job.void or not job.number) and job.date >= last
            ),
            "",
        )
        if latest is None:
            found.append(Due(device, unissued=unissued))
            continue
        due = _set_by(lab, device, latest, number, procedure_of(latest.digest))
        if tests and counted is not tests:
            _day, test, report = max(tests, key=lambda pair: pair[0])
            tested = _set_by(lab, device, test, report, procedure_of(test.digest))
            due = tested if tested.failed and not due.failed else due
        found.append(msgspec.structs.replace(due, unissued=unissued))
    return found


def _set_by(lab: Lab, device: Entry, job: JobSummary, number: str, procedure: Procedure) -> Due:
    issued = None if procedure.kind == "calibration" else standing(lab, job.job, number)
    day = date.fromisoformat(_issued_date(lab, job, number))
    if issued and issued.failed:
        return Due(device, None, day, number, failed=True)
    if issued and issued.valid_until:
        return Due(device, date.fromisoformat(issued.valid_until), day, number, verified=True)
    months = int(device["interval"] or 0) or procedure.interval_months
    return Due(device, add_months(day, months) if months else None, day, number, months)


def next_due(lab: Lab, job: JobSummary, number: str) -> date | None:
    """The date that this certificate sets, whatever has come after it."""
    device = owner(job, entries.having(lab, DEVICES, "serial", job.serial))
    procedure = stored_procedure(lab, job.digest)
    issued = None if procedure.kind == "calibration" else standing(lab, job.job, number)
    if issued and (issued.failed or issued.valid_until):
        return date.fromisoformat(issued.valid_until) if issued.valid_until else None
    months = int((device and device["interval"]) or 0) or procedure.interval_months
    return add_months(date.fromisoformat(_issued_date(lab, job, number)), months) if months else None


def _issued_date(lab: Lab, job: JobSummary, number: str) -> str:
    """While an amendment is drafted, the certificate's own date stands."""
    certificate = (
        None if job.state == "issued" and not (job.conflicted or job.void) else standing(lab, job.job, number)
    )
    return certificate.date if certificate else job.date
