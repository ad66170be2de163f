"""Whether a scanned code or an exported file is of a certificate of ours, and whether that still stands."""

import html
import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

import msgspec

from exports import seal
from exports.files import safe_name
from exports.seal import Signer
from medcal_tui.i18n import Message, Refusal, _, language
from medcal_tui.metrology.numbers import narrow
from medcal_tui.workflow.certificates import frozen
from medcal_tui.workflow.certificates.frozen import Issue
from medcal_tui.workflow.certificates.handover import Handover, handover
from medcal_tui.workflow.certificates.standing import Standing
from medcal_tui.workflow.documents.dossier import Dossier
from medcal_tui.workflow.documents.look import code_of, parse_code
from medcal_tui.workflow.jobs.loading import load_job
from medcal_tui.workflow.lab import Lab
from medcal_tui.workflow.paths import typed_path
from medcal_tui.workflow.text import folded

MAX_BYTES = 20_000_000
_HEAD = 4000  # characters in which a file names its certificate
_ENDINGS = (".pdf", ".md", ".csv", ".xml", ".xlsx")


class Answer(msgspec.Struct, frozen=True):
    """`status` is current, replaced, void, unknown or altered. `compared` is number, code or file."""

    status: str
    compared: str
    issue: Issue | None = None
    dossier: Dossier | None = None
    signer: Signer | None = None

    def summary(self) -> Message:
        if self.issue is None:
            return Message(
                "UNKNOWN: no certificate in this database matches. It may be a draft, or not yet synced."
            )
        number = self.issue.number
        if self.status == "altered":
            return Message("ALTERED: this differs from certificate {number} as it was issued.", number=number)
        if self.status == "void":
            return Message("VOID: certificate {number} has been withdrawn.", number=number)
        if self.status == "replaced" and not self.issue.replaced_by:
            return Message("REPLACED: {number} was issued twice, and the other one was kept.", number=number)
        if self.status == "replaced":
            later = ", ".join(self.issue.replaced_by)
            return Message("REPLACED: certificate {number} gave way to {later}.", number=number, later=later)
        return Message("CURRENT: certificate {number} is in force.", number=number)

    def caveat(self) -> Message | None:
        if self.status in ("unknown", "altered"):
            return None
        if self.compared == "file":
            return Message("The file is, byte for byte, as it was issued.")
        return Message("A code or a number can be copied. Compare the paper with what was certified.")

    def facts(self) -> list[tuple[str, str]]:
        """What was certified, in the current language."""
        if not (self.issue and self.dossier):
            return []
        data, certificate = self.dossier.data, self.dossier.documents["certificate"]
        runs = tuple(f"{run}:" for run in data["results"])
        rows = [
            (_("Customer"), data["customer"]),
            (_("Serial number"), data["serial"]),
            (_("Date of issue"), self.issue.date),
            (_("State"), str(self.issue.status) if self.status == "altered" else ""),
            (_("Conclusion"), {"pass": _("PASS"), "fail": _("FAIL")}.get(data.get("conclusion") or "", "")),
            (_("Valid until"), data.get("valid_until") or ""),
            (_("Data"), _("SIMULATED") * data["simulated"]),
            (_("Fingerprint"), certificate.look.fingerprint if certificate.look else ""),
            (_("Sealed by"), self.signer.name if self.signer else ""),
            (_("That key's SHA-256"), self.signer.sha256 if self.signer else ""),
            *(said[language()] for key, said in self.dossier.statements.items() if key.startswith(runs)),
        ]
        return [row for row in rows if row[1]]

    def to_json(self) -> dict[str, object]:
        issue = self.issue
        return {
            "status": self.status,
            "compared": self.compared,
            "number": issue and issue.number,
            "job": issue and issue.job,
            "replaced_by": issue.replaced_by if issue else [],
            "seal": self.signer and self.signer._asdict(),
        }


def examine(lab: Lab, given: str) -> Answer:
    """`given` is a file's path, the text of a QR code, or a certificate's number."""
    if not given.strip():
        raise Refusal("Scan a code, or give a certificate's number or file.")
    if (code := parse_code(given)) is None and _names_a_file(given):
        return _examine_file(lab, typed_path(given))
    answer = Answer("unknown", "code" if code else "number")
    for issue in _numbered(lab, code.number if code else given):
        own = frozen.dossier(lab, issue.number, issue.job)
        for dossier, stands in [(own, True), *frozen.twins(lab, issue)]:
            look = dossier.documents["certificate"].look
            true = code_of(issue.number, dossier.data["serial"], look.fingerprint if look else "?")
            if code is None or folded(str(true)) == folded(str(code_of(*code))):
                return Answer(_status(issue, stands), answer.compared, issue, dossier)
        answer = Answer("altered", "code", issue, own)
    return answer


def _names_a_file(given: str) -> bool:
    try:
        return typed_path(given).suffix.lower() in _ENDINGS or typed_path(given).exists()
    except (OSError, ValueError):
        return False


def _status(issue: Issue, stands: bool) -> str:
    return "void" if issue.void else "replaced" if issue.replaced_by or not stands else "current"


def _numbered(lab: Lab, number: str) -> Iterator[Issue]:
    for fact in lab.store.current("certificates", number=narrow(number).strip().upper()):
        yield from (issue for issue in frozen.issues(lab, fact["job"]) if issue.number == fact["number"])


def _examine_file(lab: Lab, path: Path) -> Answer:
    if not path.is_file():
        raise Refusal("There is no file “{path}”.", path=str(path))
    with path.open("rb") as file:
        content = file.read(MAX_BYTES)
    if (
        path.name.endswith(("-notice.md", "-notice.pdf", "-labels.pdf", ".sha256"))
        or "-summary." in path.name
    ):
        raise Refusal("“{path}” is not one of a certificate's own files.", path=str(path))
    answer = Answer("unknown", "file")
    formats, head = _opening(content)
    for issue in _named(frozen.issues(lab), head, path.name):
        given = handover(Standing(lab, load_job(lab, issue.job)), issue.number)
        for dossier, stands in [(given.dossier, True), *frozen.twins(lab, issue)]:
            for original in _originals(msgspec.structs.replace(given, dossier=dossier), formats):
                signer = None if content == original else seal.sealed_by(content, original)
                if signer or content == original:
                    return Answer(_status(issue, stands), "file", issue, dossier, signer)
        if answer.issue is None:
            answer = Answer("altered", "file", issue, given.dossier)
    return answer


def _originals(given: Handover, formats: tuple[str, ...]) -> Iterator[bytes]:
    for name in formats:
        if name != "dcc" or given.has_dcc:
            yield from given.issued_files([name]).values()


def _opening(content: bytes) -> tuple[tuple[str, ...], str]:
    """The formats that a file may be in, whatever it is called, and the text in which it names itself."""
    if content.startswith(b"%PDF"):
        titles = re.findall(rb"<dc:title>.{0,1000}?</dc:title>", content, re.DOTALL)
        return ("pdf", "label"), html.unescape(b"".join(titles[:4]).decode(errors="replace"))
    if content.startswith(b"PK"):
        try:
            with zipfile.ZipFile(io.BytesIO(content)) as book:
                parts = [n for n in book.namelist() if n.endswith(("sharedStrings.xml", "sheet1.xml"))]
                content = b"".join(book.open(name).read(_HEAD) for name in parts[:2])
        except Exception:  # a damaged archive can fail in many ways, and then only its name can tell
            content = b""
        return ("xlsx",), html.unescape(content.decode(errors="replace"))
    return ("md", "csv", "dcc"), html.unescape(content[:_HEAD].decode(errors="replace")).replace("\\", "")


def _named(issues: list[Issue], head: str, name: str) -> list[Issue]:
    """Likeliest first: an amendment also names the certificate that it replaces."""
    found = []
    for issue in issues:
        if issue.number in head and (
            at := re.search(rf"(?<![A-Z0-9]){re.escape(issue.number)}(?![A-Z0-9])", head)
        ):
            found.append((1 + at.start(), issue))
        if f"-{safe_name(issue.number, 200)}-" in name:
            found.append((0, issue))
    return list({id(issue): issue for _at, issue in sorted(found, key=lambda pair: pair[0])}.values())
