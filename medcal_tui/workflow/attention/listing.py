"""The attention list. Doubts are remembered, and worked out again only for what new facts touch."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress

import msgspec

from medcal_tui import __version__
from medcal_tui.i18n import LANGUAGES, Message, Refusal, describe, language, speaking
from medcal_tui.workflow.attention import numbers
from medcal_tui.workflow.attention.doubts import doubts
from medcal_tui.workflow.attention.measured import measured_meanwhile
from medcal_tui.workflow.certificates.steps import person_name
from medcal_tui.workflow.certificates.voiding import find_issue
from medcal_tui.workflow.jobs.clock import clock_warning
from medcal_tui.workflow.jobs.job import ENDED
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.text import tidy
from storage import gaps, lookup, merge, serials
from storage.errors import StorageError
from storage.tables import TABLES

_SETTING = "attention"
_OF_JOBS = [name for name, table in TABLES.items() if "job" in table.payload]


class Item(msgspec.Struct, frozen=True):
    code: str
    job: str
    number: str
    texts: dict[str, str]  # the message, by language
    serial: str = ""
    upholdable: bool = False
    other: str = ""

    @property
    def message(self) -> str:
        return self.texts[language()]

    def to_json(self) -> dict[str, object]:
        return {
            "code": self.code,
            "job": self.job or None,
            "number": self.number or None,
            "message": self.message,
        }

    def __str__(self) -> str:
        return ": ".join(filter(None, (" ".join(filter(None, (self.serial, self.number))), self.message)))


class _Memory(msgspec.Struct):
    software: str = __version__
    marks: dict[str, int] = {}
    jobs: dict[str, list[Item]] = {}
    pending: set[str] = set()  # jobs not yet looked at
    repeated: set[str] = set()  # numbers that several certificates bear


def attention(lab: Lab, unwanted: Callable[[], bool] = bool) -> list[Item]:
    """Certificates in doubt come first. Once `unwanted` is true, the rest is left for the next time."""
    items = [*certificates_in_doubt(lab, unwanted), *_conflicts(lab), *gap_items(lab)]
    items += (Item("numbers", "", "", _texts(problem)) for problem in numbers.supply_problems(lab))
    for bundle in merge.waiting(lab.store):
        items.append(Item("waiting", "", "", _texts(waiting_message(bundle))))
    if warning := clock_warning(lab):
        items.append(Item("clock", "", "", _texts(warning)))
    return sorted(items, key=lambda item: item.code == "amendment")


def waiting_message(bundle: str) -> Message:
    return Message(
        "NOT MERGED YET: “{bundle}” builds on an earlier bundle that has not arrived.", bundle=bundle
    )


def gap_items(lab: Lab) -> Iterator[Item]:
    """Each open gap and each job that may rest on it, until a person has reviewed that one."""
    for gap in (gap for gap in gaps.everything(lab.store) if gap.open):
        if not gap.review:
            message = Message(
                "Records from before “{bundle}” are missing, at least {count}. Accepted by {name}: {reason}",
                bundle=gap.bundle,
                count=gap.missing,
                name=gap.facts[0].operator,
                reason=gap.facts[0]["reason"],
            )
            yield Item("gap", "", "", _texts(message), other=gap.bundle)
        for job in (job for job, review in gaps.dependants(lab.store, gap.bundle).items() if not review):
            summary = next(iter(lab.store.jobs(job=job)), None)
            message = Message(
                "Some of its records may have been lost before “{bundle}”."
                if summary
                else "Its start or its procedure was lost before “{bundle}”, so it cannot be opened.",
                bundle=gap.bundle,
            )
            number, serial = (summary.number, summary.serial) if summary else ("", "")
            yield Item("gap", job, number, _texts(message), serial, other=gap.bundle)


def forget_doubts(lab: Lab) -> None:
    lab.store.set_setting(_SETTING, {})


def certificates_in_doubt(lab: Lab, unwanted: Callable[[], bool] = bool) -> list[Item]:
    memory, marks = _recall(lab), lookup.marks(lab.store)
    if memory.marks != marks or memory.pending:
        memory.pending |= _touched(lab, memory)
        memory.repeated |= {*serials.repeated_numbers(lab.store, memory.marks.get("certificates", 0))}
        memory.marks, seen = marks, set()
        while memory.pending and not unwanted():
            seen.add(job := memory.pending.pop())
            # Whether a certificate has a twin changes with the twin's job too.
            before = memory.jobs.pop(job, [])
            memory.pending |= {
                item.other for item in (*before, *_look(lab, memory, job)) if item.other
            } - seen
        # On a full or read-only disk the list is still right, only slower next time.
        with suppress(StorageError):
            lab.store.set_setting(_SETTING, msgspec.to_builtins(memory))
    shared = [
        Item(d.code, job, d.number, _texts(d.message)) for job, d in numbers.collisions(lab, memory.repeated)
    ]
    return shared + [item for _job, items in sorted(memory.jobs.items()) for item in items]


def uphold(lab: Lab, numbers: Iterable[str], reason: str, by: str) -> None:
    """Record that certificates stand although they are on the list. New doubts put them back."""
    if not tidy(reason):
        raise Refusal("Give a reason: the record shows it.")
    decision = {"person": person_name(by), "reason": tidy(reason)}
    with lab.store.transaction():
        for issue in [find_issue(lab, number) for number in numbers]:
            own = [doubt for doubt in doubts(lab, issue.job) if doubt.number == issue.number]
            if not own:
                raise Refusal("Nothing questions certificate {number}.", number=issue.number)
            if not any(doubt.basis for doubt in own):
                raise Refusal("{number} cannot be upheld: {cause}", number=issue.number, cause=own[0].message)
            for basis in {doubt.basis for doubt in own} - {""}:
                lab.store.put(
                    "upheld", {"job": issue.job, "number": issue.number, "basis": basis, **decision}
                )


def _recall(lab: Lab) -> _Memory:
    with suppress(msgspec.ValidationError):
        memory = msgspec.convert(lab.store.setting(_SETTING, {}), _Memory)
        # Another release may judge differently.
        if memory.software == __version__:
            return memory
    return _Memory()


def _touched(lab: Lab, memory: _Memory) -> set[str]:
    store = lab.store
    if not memory.marks:
        ended = {job.job for state in ENDED for job in store.jobs(state=state) if job.date}
        return lookup.added_since(store, {}, "job", "certificates") | ended
    touched = lookup.added_since(store, memory.marks, "job", *_OF_JOBS)
    for standard in lookup.added_since(store, memory.marks, "entry", "standards", "standard_certificates"):
        touched.update(lookup.jobs_that_chose(store, standard))
    return touched


def _look(lab: Lab, memory: _Memory, job: str) -> list[Item]:
    summary = next(iter(lab.store.jobs(job=job)), None)
    if not (summary and (summary.number or (summary.state in ENDED and summary.date))):
        return []
    try:
        items = [
            Item(d.code, job, d.number, _texts(d.message), summary.serial, bool(d.basis), d.other)
            for d in (doubts(lab, job) if summary.number else ())
        ]
        if not summary.number and (message := measured_meanwhile(load_job(lab, job))):
            items.append(Item("measured", job, "", _texts(message), summary.serial))
    except Refusal as cause:  # from a newer medcal, or damaged
        items = [Item("unreadable", job, summary.number, _texts(cause), summary.serial)]
    if items:
        memory.jobs[job] = items
    return items


def _conflicts(lab: Lab) -> Iterator[Item]:
    for job, count in lab.store.conflict_counts().items():
        summary = next(iter(lab.store.jobs(job=job)), None) if job else None
        message = Message(
            "Two laptops disagree about this job. Conflicts: {count}."
            if summary
            else "Two laptops disagree about the registers or a visit. Conflicts: {count}.",
            count=count,
        )
        number, serial = (summary.number, summary.serial) if summary else ("", "")
        yield Item("conflict", job, number, _texts(message), serial)


def _texts(message: object) -> dict[str, str]:
    texts = {}
    for code in LANGUAGES:
        with speaking(code):
            texts[code] = describe(message)
    return texts
