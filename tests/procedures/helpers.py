from medcal_tui.procedures import loader
from medcal_tui.procedures.evaluation.engine import evaluate
from medcal_tui.procedures.evaluation.outcome import Inputs
from tests.cases import columns

HEAD = 'format = 1\nid = "trial"\ntitle = "Trial"\n'


def text(body="", value="x", unit="", more=""):
    return f'{HEAD}{body}\n[results.y]\nlabel = "y"\nunit = "{unit}"\nvalue = """{value}"""\n{more}\n'


def table(*names, unit="", keys="", series=""):
    lines = [f'series.{name} = {{ label = "{name}", unit = "{unit}" {series} }}' for name in names]
    return f'[tables.{names[0]}]\nlabel = "Table"\n{keys}\n' + "\n".join(lines) + "\n"


def component(name, keys):
    return f'[components.{name}]\nlabel = "{name}"\n' + keys.replace("; ", "\n") + "\n"


def run(source, readings=None, **inputs):
    """`readings` are written as words, with - for a gap."""
    cells = {
        name: [None if x == "-" else x for x in words.split()] for name, words in (readings or {}).items()
    }
    return evaluate(loader.parse(source), Inputs(readings=cells, **inputs))


def one(body, value, unit="", readings=None, more="", **inputs):
    return run(text(body, value, unit, more), readings, **inputs).results[0]


def case(procedure, file, change=None, **inputs):
    return evaluate(loader.load(procedure), Inputs(readings=columns(file) | (change or {}), **inputs))


def warmer(change=None, **inputs):
    return case("infant-warmer", "warmer.csv", change, **inputs)


def flagged(evaluation):
    return [(flag.code, flag.series, flag.row) for flag in evaluation.warnings]
