import math
import random

import pytest

from medcal_tui.workflow.certificates.standing import Standing
from medcal_tui.workflow.documents.notation import Notation
from medcal_tui.workflow.procedures.library import available_procedures, find_procedure
from tests.exports.samples import page_texts
from tests.workflow.certificates.helpers import WARMER, issued, ready


def as_python(tree):
    """As a reader takes the typeset form."""
    if isinstance(tree, str):
        return tree
    parts = [as_python(part) for part in tree[1:]]
    shape = {"fraction": "(({})/({}))", "power": "{}**({})", "root": "sqrt({})", "comma": ","}.get(tree[0])
    return shape.format(*parts) if shape else "".join(parts)


def value(text):
    for sign, python in {"−": "-", "·": "*", "^": "**", "√": "sqrt"}.items():
        text = text.replace(sign, python)
    return eval(text, {"sqrt": math.sqrt, "max": max})


def formula(rng, depth):
    if not depth:
        return str(rng.randrange(2, 10))
    a, b = formula(rng, depth - 1), formula(rng, rng.randrange(depth))
    shapes = [
        "({} + {})",
        "({} - {})",
        "({} * {})",
        "({} / {})",
        "(-{})",
        "({} ^ 2)",
        "sqrt({} ^ 2)",
        "max({}, {})",
    ]
    return rng.choice(shapes).format(a, b)


def test_both_forms_mean_what_the_formula_does(lab):
    notation, rng, tried = Notation(find_procedure(lab, WARMER)), random.Random(1), 0
    for _ in range(400):
        source = formula(rng, 4)
        try:
            wanted = value(source)
        except ZeroDivisionError:
            continue
        term, tried = notation.of(source), tried + 1
        assert (value(term.text), value(as_python(term.tree))) == pytest.approx((wanted, wanted)), source
    assert tried > 300


def test_what_has_no_notation_stands_as_written(lab):
    term = Notation(find_procedure(lab, WARMER)).of(
        "if(mode == 'manual' and not t1 >= 5 [mL/h], novel(tm), 2 %)"
    )
    assert term.text == "if(x_mode = 'manual' ∧ not(t_1 ≥ 5 mL/h), novel(t_m), 2 %)"


def test_no_two_names_of_a_procedure_share_a_symbol(lab):
    for procedure in available_procedures(lab)[0]:
        names = {*procedure.series, *procedure.parameters, *procedure.components, *procedure.quantities}
        notation = Notation(procedure)
        assert len({str(notation.symbol(name).tree) for name in names}) == len(names)


@pytest.mark.parametrize("language", ["zh", "en", "both"])
def test_the_warmers_record_fits_three_pages_with_typeset_models(lab, language):
    (content,) = Standing(lab, issued(lab, ready(lab), language)).dossier().files(["pdf"], "record").values()
    pages = page_texts(content)
    assert len(pages) == 3 and "𝛿" in " ".join(pages) and "mean(" not in " ".join(pages)
