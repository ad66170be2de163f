"""Finding and reading procedure files."""

import re
import tomllib
from collections.abc import Sequence
from decimal import Decimal, localcontext
from functools import lru_cache
from pathlib import Path

from medcal_tui.i18n import Message, Refusal
from medcal_tui.metrology.rounding import WORKING
from medcal_tui.procedures.format.decoding import Problems, build
from medcal_tui.procedures.format.result_checks import Validation
from medcal_tui.procedures.format.table_checks import check_structure, read_defaults
from medcal_tui.procedures.layout import suggestion
from medcal_tui.procedures.model import FORMAT, Procedure

BUILT_IN = Path(__file__).parent / "builtin"
EXAMPLES = Path(__file__).parent / "examples"
RESERVED_IDS = (
    "infant-warmer",
    "infrared-mammary",
    "ultrasonic-surgical",
    "ultrasonic-endoscope",
    "excimer-laser",
)
# A laboratory may have had files with these ids before medcal did, so its own take their place.
BUILT_IN_IDS = (
    *RESERVED_IDS,
    "patient-monitor",
    "syringe-infusion-pump",
    "temperature-chamber",
    "infant-incubator",
    "manual-sphygmomanometer",
    "electrical-safety",
)
MAX_BYTES = 200_000


class InvalidProcedure(Refusal):
    """Its message gives the first problem, and `problems` all of them."""

    problems: Sequence[Message] = ()


def _invalid(problems: Sequence[Message], name: object) -> InvalidProcedure:
    if len(problems) == 1:
        error = InvalidProcedure("{name}: {cause}", name=name, cause=problems[0])
    else:
        error = InvalidProcedure(
            "{name}: {cause} “medcal procedure check” lists all {count} problems.",
            name=name,
            cause=problems[0],
            count=len(problems),
        )
    error.problems = problems
    return error


def parse(text: str, name: object = None) -> Procedure:
    """The procedure that `text` describes. `name` says where it came from, for messages."""
    parsed = _parse(text)
    if isinstance(parsed, Procedure):
        return parsed
    raise _invalid(parsed, name or Message("The procedure"))


@lru_cache(maxsize=64)
def _parse(text: str) -> Procedure | list[Message]:
    if len(text) > MAX_BYTES:
        return [Message("A procedure file may hold at most {count} kB.", count=MAX_BYTES // 1000)]
    try:
        data = tomllib.loads(text, parse_float=Decimal)
    except (ValueError, ArithmeticError, RecursionError) as error:
        return [_not_toml(text, str(error))]
    if type(version := data.get("format")) is int and not 1 <= version <= FORMAT:
        return [
            Message(
                "This is format {found}, and this medcal reads format {known}.", found=version, known=FORMAT
            )
        ]
    problems = Problems(version if type(version) is int else FORMAT)
    with localcontext(WORKING):
        procedure: Procedure = build(Procedure, data, (), problems)
        if problems.built:
            check_structure(procedure, problems)
            Validation(procedure, problems).run()
            read_defaults(procedure, problems)
    procedure.source = text
    return problems.located(text) if problems.found else procedure


def _not_toml(text: str, cause: str) -> Message:
    lines, found = text.split("\n"), re.search(r" \(at line (\d+), column (\d+)\)$", cause)
    number = int(found[1]) if found else len(text.rstrip().split("\n"))
    line, column = lines[number - 1], int(found[2]) - 1 if found else 0
    if "twice" in cause or "overwrite" in cause:
        hint = Message("This key or section is already there: keep one.")
    elif not line[column : column + 1].isascii():
        hint = Message("Outside quotes, write only ASCII letters and punctuation. Quotes must be straight.")
    else:
        hint = Message(
            'Look for a missing quote or bracket. Values are written as "text", 0.5, true or false.'
        )
    start = max(0, column - 40)
    return Message(
        "line {line}: “{text}” is not TOML. {hint}",
        line=number,
        text=line[start : start + 80].strip(),
        hint=hint,
    )


def read(path: Path) -> Procedure:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise Refusal("{name}: {cause}", name=path, cause=error.strerror) from None
    if len(data) > MAX_BYTES:
        raise _invalid(
            [Message("A procedure file may hold at most {count} kB.", count=MAX_BYTES // 1000)], path
        )
    try:
        # Notepad writes these three, the last as "ANSI" on Chinese Windows.
        try:
            text = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        except UnicodeDecodeError:
            text = data.decode("gb18030")
    except UnicodeDecodeError:
        raise _invalid([Message("This is not text. Save the file as UTF-8.")], path) from None
    return parse(text.replace("\r\n", "\n"), path)


def load(name: str | Path, user_folder: Path | None = None) -> Procedure:
    """A built-in id, the path of a file, or the id of a procedure in the user's folder."""
    if name in RESERVED_IDS:
        return read(BUILT_IN / f"{name}.toml")
    path = Path(name)
    if path.suffix or len(path.parts) > 1 or path.is_file():
        return read(path)
    own, problems = _own(user_folder)
    if found := own.get(str(name)):
        return found
    for file, problem in problems.items():
        if str(name) in (file.stem, _claimed_id(file)):
            raise problem
    if name in BUILT_IN_IDS:
        return read(BUILT_IN / f"{name}.toml")
    raise Refusal(
        "There is no procedure “{name}”. {hint}", name=name, hint=suggestion(str(name), [*BUILT_IN_IDS, *own])
    )


def available(user_folder: Path | None = None) -> tuple[list[Procedure], list[Refusal]]:
    """The built-in procedures and then the user's; and what is wrong with each file that cannot be used."""
    own, problems = _own(user_folder)
    broken = {name for file in problems for name in (file.stem, _claimed_id(file))} - {*RESERVED_IDS, *own}
    built_in = {name: own.get(name) or load(name) for name in BUILT_IN_IDS if name not in broken}
    return list((built_in | own).values()), list(problems.values())


def _claimed_id(path: Path) -> str:
    """That of a file that cannot be used, so that no built-in procedure quietly stands in for it."""
    try:
        with path.open("rb") as file:
            found = re.search(rb"""(?m)^\s*id\s*=\s*["']([\w-]+)""", file.read(MAX_BYTES).replace(b"\0", b""))
    except OSError:
        return ""
    return found[1].decode() if found else ""


def _own(folder: Path | None) -> tuple[dict[str, Procedure], dict[Path, Refusal]]:
    procedures: dict[str, Procedure] = {}
    problems: dict[Path, Refusal] = {}
    for path in sorted(folder.glob("[!.]*.[tT][oO][mM][lL]")) if folder else ():
        try:
            procedure = read(path)
            if procedure.id in RESERVED_IDS or procedure.id in procedures:
                raise Refusal(
                    "{name}: another procedure has the id “{id}”. Change it.", name=path, id=procedure.id
                )
            procedures[procedure.id] = procedure
        except Refusal as problem:
            problems[path] = problem
    return procedures, problems
