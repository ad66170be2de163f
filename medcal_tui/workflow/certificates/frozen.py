"""Issued certificates: how they are stored, and reading them back. See docs/reference/bundle-format.md."""

import io
import lzma
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Literal, TypeVar

import msgspec

from exports.document import Block, Section
from exports.templates import MARKDOWN, PDF, Templates
from medcal_tui.i18n import Message, Refusal
from medcal_tui.workflow.documents.dossier import Dossier
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.registers import assets
from storage import issued
from storage.facts import Fact

T = TypeVar("T")
# A window of 256 kB holds a whole dossier. The default of 8 MB would only take memory and time.
_XZ = [{"id": lzma.FILTER_LZMA2, "preset": 6, "dict_size": 2**18, "pb": 0, "lc": 2, "nice_len": 273}]
_FORMULAS = "formulas.json"
_MOST_UNPACKED = 200_000_000


class Issue(msgspec.Struct, frozen=True):
    number: str
    job: str
    date: str
    calibrator: str
    checker: str
    approver: str
    reason: str
    amends: list[str]
    replaced_by: list[str]
    void: bool

    @property
    def live(self) -> bool:
        return not (self.replaced_by or self.void)

    @property
    def status(self) -> Message:
        return Message("void") if self.void else Message("replaced" if self.replaced_by else "in force")


class _Stored(msgspec.Struct):
    """Format 2. Format 1 is the dossier itself, as plain JSON."""

    format: Literal[1, 2]
    # Two lines of JSON. Lists of thousands of certificates need only the first, which holds the data.
    packed: bytes = b""
    assets: dict[str, str] = {}


# Parts of a dossier that can be read without the rest.
class _Texts(msgspec.Struct):
    stem: str
    texts: dict[str, str]


class _Data(msgspec.Struct):
    data: dict[str, Any]


def issues(lab: Lab, job: str = "") -> list[Issue]:
    """The certificates of one job or of all, oldest first."""
    found = {}
    for row in issued.headings(lab.store, job):
        amends = row.pop("amends").split()
        found[row["job"], row["number"]] = Issue(**row, amends=amends, replaced_by=[])
    for issue in found.values():
        for key in found.keys() & {(issue.job, number) for number in issue.amends}:
            found[key].replaced_by.append(issue.number)
    return list(found.values())


def freeze(lab: Lab, dossier: Dossier) -> str:
    """The `content` of its row. Its templates and images are stored too, unless they already are."""
    layout = dossier.templates
    files = {MARKDOWN: layout.markdown.encode(), PDF: layout.pdf.encode(), **layout.images}
    files |= {layout.logo_name: layout.logo} if layout.logo_name else {}
    rest = msgspec.structs.replace(dossier, data={}, templates=Templates("", "", layout.logo_name))
    # Every job of a procedure has the same formulas.
    record = rest.documents["record"]
    for at, section in enumerate(record.sections):
        if section.id == "formulas":
            files[_FORMULAS] = msgspec.json.encode(section.blocks)
            sections = [
                *record.sections[:at],
                Section(section.id, section.title, []),
                *record.sections[at + 1 :],
            ]
            rest.documents = rest.documents | {"record": msgspec.structs.replace(record, sections=sections)}
    packed = lzma.compress(msgspec.json.Encoder().encode_lines([_Data(dossier.data), rest]), filters=_XZ)
    kept = {name: assets.keep(lab, file) for name, file in files.items()}
    return msgspec.json.encode(_Stored(2, packed, kept)).decode()


def dossier(lab: Lab, number: str, job: str = "") -> Dossier:
    """`job` tells two certificates apart, should two databases have issued one number."""
    return _dossier(lab, _row(lab, number, job))


def twins(lab: Lab, issue: Issue) -> list[tuple[Dossier, bool]]:
    """The others that were issued for the same job under the same number, and whether each still stands.

    That is a sync conflict, and choosing one sets the rest aside.
    """
    current = {fact["content"] for fact in lab.store.current("certificates", number=issue.number)}
    rows = {
        fact["content"]: fact.values
        for fact in lab.store.history("certificates", job=issue.job)
        if fact["number"] == issue.number
    }
    del rows[_row(lab, issue.number, issue.job)["content"]]
    return [(_dossier(lab, row), content in current) for content, row in rows.items()]


def described(lab: Lab, row: Mapping[str, Any]) -> list[object]:
    """What tells one such twin from another."""
    certificate = _dossier(lab, row).documents["certificate"]
    fingerprint = certificate.look.fingerprint if certificate.look else ""
    return [text for text in (row["date"], row["approver"], certificate.language, fingerprint) if text]


def _dossier(lab: Lab, row: Mapping[str, Any]) -> Dossier:
    thawed = _thaw(row, Dossier)
    if listed := msgspec.json.decode(row["content"], type=_Stored).assets:
        files, logo = (
            {name: assets.fetch(lab, digest) for name, digest in listed.items()},
            thawed.templates.logo_name,
        )
        for section in thawed.documents["record"].sections:
            if section.id == "formulas":
                section.blocks = msgspec.json.decode(files.pop(_FORMULAS), type=list[Block])
        texts = (files.pop(MARKDOWN).decode(), files.pop(PDF).decode())
        thawed.templates = Templates(*texts, logo, files.pop(logo, b""), files)
        thawed.data = _thaw(row, _Data).data
    return thawed


def certified(lab: Lab, number: str, job: str = "") -> dict[str, Any]:
    return _thaw(_row(lab, number, job), _Data).data


def issued_markdown(row: Mapping[str, Any]) -> dict[str, bytes]:
    """The certificate and the record, by file name."""
    part = _thaw(row, _Texts)
    return {f"{part.stem}-{name}": text.encode() for name, text in part.texts.items() if name.endswith(".md")}


def issued_data(row: Fact) -> dict[str, Any]:
    """The date, serial number, customer, standards and results that were certified."""
    return _thaw(row.values, _Data).data


def assets_of(lab: Lab, job: str) -> set[str]:
    """The digests of the templates, images and formulas that a job's certificates are printed with."""
    found: set[str] = set()
    for fact in lab.store.history("certificates", job=job):
        with suppress(msgspec.DecodeError):  # it cannot be printed anyway
            found.update(msgspec.json.decode(fact["content"], type=_Stored).assets.values())
    return found


def _row(lab: Lab, number: str, job: str) -> Mapping[str, Any]:
    for fact in lab.store.current("certificates", number=number):
        if job in ("", fact["job"]):
            return fact.values
    raise Refusal("Certificate {number} is missing from the database. Run “medcal verify”.", number=number)


def _thaw(row: Mapping[str, Any], kind: type[T]) -> T:
    try:
        stored = msgspec.json.decode(text := row["content"], type=_Stored)
        if stored.format == 2:
            with lzma.open(io.BytesIO(stored.packed)) as lines:
                for _line in range(1 if kind is _Data else 2):
                    text = lines.readline(_MOST_UNPACKED)
        return msgspec.json.decode(text, type=kind)
    except (msgspec.DecodeError, EOFError, lzma.LZMAError):
        raise Refusal(
            "Certificate {number} cannot be read. Update medcal, or run “medcal verify”.",
            number=row["number"],
        ) from None
