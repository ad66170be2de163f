import json
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from medcal_tui.i18n import Refusal
from medcal_tui.procedures import loader
from medcal_tui.procedures.evaluation.engine import evaluate
from medcal_tui.procedures.evaluation.outcome import Inputs
from medcal_tui.procedures.evaluation.result_tables import result_blocks
from medcal_tui.procedures.format.omissions import omissions
from tests.procedures.helpers import component, run, table, text

TEMPLATE = loader.read(loader.EXAMPLES / "template.toml").source
BODY = (
    table("amplitude", unit="µm")
    + table("a", keys='points = { label = "p" }')
    + table("b", keys='points = { label = "q" }')
    + '[parameters.mpe]\nlabel = "MPE"\nunit = "%"\ndefault = 10\n'
    + component("x", "u = 1")
)


def problems(source):
    with pytest.raises(loader.InvalidProcedure) as invalid:
        loader.parse(source)
    return [str(problem) for problem in invalid.value.problems]


@pytest.mark.parametrize(
    ("formula", "unit", "cause"),
    [
        ("mean(amplitude) + mpe", "µm", "“mpe” is a percentage or a pure number, where µm is needed"),
        ("mean(amplitude) + 10 %", "µm", "is a percentage"),
        ("mean(amplitude) + 1 s", "µm", "is in s, where µm is needed"),
        ("mean(amplitude)", "%", "is in µm"),
        ("100 * mean(amplitude) / 75 µm", "%", "Take out the 100"),
        ("mean(amplitude) * mpe / 100", "µm", "Take out the 100"),
        ("mean(amplitud)", "µm", "Did you mean “amplitude”?"),
        ("maen(amplitude)", "µm", "Did you mean “mean”?"),
        ("amplitude", "µm", "several values"),
        ("mean(a) + mean(b)", "", "mixes the set points of a, b"),
        ("sum(each(mean(a)) + each(mean(b)))", "", "mixes the set points of a, b"),
        ("x + result(y)", "", "defined by each other: y → y"),
        ("2 x", "", "needs a *"),
        ("1 + 1", "", "Nothing in"),
        ("x + (1", "", "ends too soon"),
        ("x + 9**9**9", "", "is over 100"),
        ("x + (9^99)^99", "", "too large"),
        ("x + 1e999", "", "too large"),
        ("(" * 99 + "x" + ")" * 99, "", "nested"),
        ("-" * 500 + "x", "", "nested"),
        ("x" + "+1" * 400, "", "steps deep"),
        ("x" + " + x" * 5000, "", "longer than"),
        ("__import__('os')", "", "not a function"),
        ("x.value", "", "“.value” is not expected at character 2"),
        ("[x for x in a]", "", "not expected"),
        ("x + 'a' * 9", "", "not a number"),
        ("x + (mpe - 5)", "%", "“mpe” is a percentage, so “5” needs its % too"),
        ("if(abs(mpe) <= 5, x, 0)", "%", "“5” needs its % too"),
        ("x * 5 mL/h", "mL/h", "“5 mL/h”, put the whole unit in square brackets"),
        ("x + rect(0.1)", "", "add a section [components.NAME]"),
        ("mean(a) - nominal", "", "write nominal(…)"),
    ],
    ids=lambda value: value[:25],
)
def test_a_bad_formula_is_refused_when_the_file_is_read(formula, unit, cause):
    (problem,) = problems(text(BODY, formula, unit))
    assert cause in problem and "results.y" in problem


def test_a_percentage_cannot_be_a_components_size():
    body = BODY + component("meter", 'unit = "µm"; half_width = "mpe"')
    (problem,) = problems(text(body, "mean(amplitude) + meter", "µm"))
    assert "components.meter.half_width" in problem and "Multiply it by" in problem
    good = run(
        text(body.replace('"mpe"', '"mpe * mean(amplitude)"'), "mean(amplitude) + meter", "µm"),
        {"amplitude": "75 75"},
    )
    assert good.results[0].uc == pytest.approx(7.5 / 3**0.5)


def test_a_long_chain_of_names_is_refused_and_a_doubling_one_is_cheap():
    def chain(length):
        steps = [f'q{i} = "q{i + 1} + q{i + 1}"' for i in range(length)]
        return text(BODY + "[quantities]\n" + "\n".join(steps) + f'\nq{length} = "x"', "q0")

    assert "steps deep" in problems(chain(190))[0]
    assert run(chain(17)).results[0].uc == 2**17


def test_every_wrong_key_is_reported_with_its_line_and_a_suggestion():
    edits = {
        "rows = 3": "row = 3",
        'range = "0 ~ 50"': 'range = "wide"',
        '"nearest" }': '"down" }',
        'show = "U"': "show = 5",
    }
    source = TEMPLATE
    for old, new in edits.items():
        source = source.replace(old, new)
    found = problems(source)
    lines = [source.split("\n")[int(re.match(r"line (\d+)", problem)[1]) - 1] for problem in found]
    assert [line.split(" = ")[0] for line in lines] == ["rounding", "range", "row", "columns"]
    assert found[2].endswith("tables.pressure.row: “row” is not a key here. Did you mean “rows”?")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("format = 1", "format = 3", "format 3"),
        ("format = 1", "format = ", "line 5: “format =” is not TOML"),
        ('version = "1"', "version = “1”", "Quotes must be straight"),
        ("[results.error]", "[results.actual]", "is already there"),
        ('mpe = "gauge_mpe"', "mpe = 0.1", "add [parameters.gauge_mpe]"),
        ("+ standard(pressure)", "+ standard(gauge)", "name the series"),
        ("+ standard(pressure)", "+ temperature", "write ambient(temperature)"),
        ("format = 1", "format = 1\nx = " + "[" * 5000, "not TOML"),
        ("format = 1", "format = 1\n#" + "x" * 200_000, "200 kB"),
        ('standard = "gauge"', 'standard = "guage"', "Did you mean “gauge”"),
        ("default = 0.1", "default = nan", "not a number"),
        ("[components.resolution]", "[components.pressure]", "is taken"),
        ('step = "display_step"', 'step = "display_step"\nu = "1 kPa"', "exactly one of"),
        ('# limit = "±0.5"', 'limit = "±0.5 V"', "not a value in kPa"),
        ("rows = 3", "rows = 1", "Use last"),
        ("rows = 3", "rows = 0", "outside the range"),
        ("rows = 3", 'when = "last(pressure) > 0"', "only parameters"),
    ],
    ids=lambda value: value[:25],
)
def test_other_mistakes(old, new, cause):
    assert cause in problems(TEMPLATE.replace(old, new, 1))[0]


def test_impossible_correlations():
    body = (
        "".join(component(name, "u = 1") for name in "xpq")
        + '[[correlations]]\nbetween = ["x", "p", "q"]\nr = '
    )
    assert "all these correlations" in problems(text(body + "-0.6"))[0]
    assert run(text(body + "-0.5", "x + p + q")).results[0].uc == 0


VALUES = [
    '""',
    '"x"',
    "0",
    "-1",
    "1e400",
    "true",
    "[]",
    "[1]",
    "{}",
    "{ en = 1 }",
    "1979-05-27",
    '"%"',
    '"pressure"',
    '"flow"',
]


@settings(max_examples=150)
@given(st.sampled_from(["template", "infusion-pump", "gum-h2", "ea-s2"]), st.randoms(use_true_random=False))
def test_a_damaged_file_is_refused_or_works(name, draw):
    source = loader.read(loader.EXAMPLES / f"{name}.toml").source
    target = draw.choice(list(re.finditer(r'\w+ = ("[^"\n]*"|\[.*?\]|\{[^{}\n]*\}|[\w.]+)', source)))
    start, new = draw.choice([(target.start(), ""), *((target.start(1), value) for value in VALUES)])
    try:
        procedure = loader.parse(source[:start] + new + source[target.end() :])
    except Refusal as refusal:
        assert str(refusal)
        return
    laid_out = evaluate(procedure, Inputs()).grids
    readings = {column.name: ["1", "0", "1"] for grid in laid_out for column in grid.columns}
    evaluation = evaluate(procedure, Inputs(readings=readings))
    assert json.dumps(evaluation.to_json(), allow_nan=False) and result_blocks(evaluation)


def test_a_users_folder(tmp_path):
    (tmp_path / "a.toml").write_bytes(TEMPLATE.replace("\n", "\r\n").encode("gb18030"))
    (tmp_path / "b.toml").write_text(TEMPLATE, encoding="utf-16")
    (tmp_path / "broken.toml").write_bytes(b"\xff\x00\xff")
    (tmp_path / "c.toml").write_text(TEMPLATE.replace("my-procedure", "infant-warmer"), encoding="utf-8-sig")
    found, refused = loader.available(tmp_path)
    assert [procedure.id for procedure in found] == [*loader.BUILT_IN_IDS, "my-procedure"]
    assert [re.search(r"\w+\.toml", str(problem))[0] for problem in refused] == [
        "b.toml",
        "broken.toml",
        "c.toml",
    ]
    assert loader.load("my-procedure", tmp_path).source == TEMPLATE
    with pytest.raises(Refusal, match="Did you mean “infant-warmer”"):
        loader.load("infant_warmer", tmp_path)


def test_mistakes_of_different_kinds_are_reported_together():
    source = TEMPLATE.replace("rows = 3", "row = 3").replace('= "gauge"', '= "guage"')
    source = source.replace('step = "display_step"', 'step = "1 V"')
    keys = [re.search(r", (\S+):", problem)[1] for problem in problems(source)]
    assert keys == [
        "tables.pressure.row",
        "tables.pressure.series.pressure.standard",
        "components.resolution.step",
    ]


def test_what_a_budget_leaves_out_is_pointed_out():
    assert [omissions(loader.load(name)) for name in loader.BUILT_IN_IDS] == [[]] * 11
    assert omissions(loader.parse(TEMPLATE.replace("mean(pressure)", "mean（pressure）"))) == []
    forgetful = TEMPLATE.replace(" + standard(pressure)", "").replace(" + resolution", "")
    found = map(str, omissions(loader.parse(forgetful)))
    step, actual, error = (one for one in found if "budget" in one)
    assert "components.resolution: “resolution” is in no budget" in step
    assert "results.actual.value" in actual and "results.error.value" in error
    assert actual.endswith("add standard(pressure).")
