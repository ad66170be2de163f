import re
from pathlib import Path

import msgspec
import pytest

from medcal_tui.procedures import loader, model, points
from medcal_tui.procedures.format.formula_types import ARITY

DOCS = Path(__file__).parents[2] / "docs"


def page(name):
    return next(DOCS.glob(f"*/{name}.md")).read_text(encoding="utf-8")


def undocumented(names, text):
    return set(names) - set(re.findall(r"`\[*(\w+)", text))


def test_the_reference_has_every_key_and_function():
    kinds = [
        kind
        for module in (model, points)
        for kind in vars(module).values()
        if isinstance(kind, type) and issubclass(kind, msgspec.Struct) and kind.__module__ == module.__name__
    ]
    keys = {
        key for kind in kinds for key in kind.__struct_fields__ if key not in getattr(kind, "derived", ())
    }
    assert len(keys) > 50 and undocumented(keys, page("procedure-format")) == set()
    assert undocumented(ARITY, page("formulas")) == {"negative"}


@pytest.mark.parametrize("name", loader.BUILT_IN_IDS)
def test_a_procedures_page_names_its_parts(name):
    procedure = loader.load(name)
    series = [series.id for series in procedure.series.values() if not series.serves]
    parts = [*series, *procedure.results, *procedure.parameters, *procedure.standards]
    assert undocumented(parts, page(f"procedures/{name}")) == set()


def test_the_tutorial_quotes_the_example():
    example = loader.read(loader.EXAMPLES / "infusion-pump.toml").source.splitlines()
    quoted = "".join(re.findall(r"```toml\n(.*?)```", page("writing-a-procedure"), re.DOTALL)).splitlines()
    assert quoted and [line for line in quoted if line not in example] == []


@pytest.mark.parametrize("name", sorted(set(loader.BUILT_IN_IDS) - set(loader.RESERVED_IDS)))
def test_an_unconfirmed_procedures_page_says_what_is_inferred_and_missing(name):
    procedure, text = loader.load(name), " ".join(page(f"procedures/{name}").split())
    assert procedure.unconfirmed and procedure.inferred and procedure.missing
    assert [said.en for said in (*procedure.inferred, *procedure.missing) if said.en not in text] == []
