"""Checks a procedure's components, results, checks and certificate, once its structure is sound."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from decimal import Decimal
from itertools import combinations

from medcal_tui.i18n import Refusal
from medcal_tui.metrology.budget import is_possible
from medcal_tui.metrology.quantity import DIVISORS
from medcal_tui.metrology.units import is_temperature
from medcal_tui.procedures.format.decoding import Place
from medcal_tui.procedures.format.formula_checks import Checker, Reported
from medcal_tui.procedures.format.formula_types import reached
from medcal_tui.procedures.format.table_checks import require_between, require_one
from medcal_tui.procedures.format.temperatures import DIFFERENCE, TEMPERATURE
from medcal_tui.procedures.layout import require_known
from medcal_tui.procedures.model import PLACEHOLDER, Check, Component, Measurand, Section


class Validation(Checker):
    @contextmanager
    def at(self, *place: str | int) -> Iterator[None]:
        with suppress(Reported), self.problems.at(*place):
            yield

    def run(self) -> None:
        procedure = self.procedure
        self._settings()
        for component in procedure.components.values():
            with self.at("components", component.id):
                _distribution(component)
            with self.at("components", component.id):
                component.per = self.component(component.id).per
                names = {
                    node.name for node in reached(procedure, *component.formulas.values()) if not node.args
                }
                component.parameters = frozenset(names & procedure.parameters.keys())
        for name in procedure.quantities:
            with self.at("quantities", name):
                procedure.quantity_points[name] = self.quantity(name).per
        for result in procedure.results.values():
            with self.at("results", result.id):
                self._result(result)
        for check in procedure.checks.values():
            with self.at("checks", check.id):
                self._check(check)
        self._correlations()
        for index, section in enumerate(procedure.certificate):
            with self.at("certificate", index):
                self._section(section)
        if not procedure.results:
            self.problems.add(("results",), Refusal("A procedure needs at least one result."))

    def _settings(self) -> None:
        """The formulas that are needed before there is any reading."""
        for parameter in self.procedure.parameters.values():
            self._setting(("parameters", parameter.id, "when"), parameter.when, "truth")
        for table in self.procedure.tables.values():
            self._setting(("tables", table.id, "when"), table.when, "truth")
            for index, case in enumerate(table.points.least_when if table.points else ()):
                self._setting(("tables", table.id, "points", "least_when", index), case.when, "truth")
            for series in table.series.values():
                place = ("tables", table.id, "series", series.id)
                self._setting((*place, "when"), series.when, "truth")
                self._setting((*place, "known_s"), series.known_s, "number", series.unit)
                self._setting((*place, "resolution"), series.resolution, "number", series.unit)

    def _setting(self, place: Place, text: str, shape: str, symbol: str | None = None) -> None:
        with self.at(*place):
            if text and ((meaning := self.key(place, text, shape, symbol)).series or meaning.uncertain):
                raise Refusal("“{text}” may use only parameters.", text=text)

    def _result(self, result: Measurand) -> None:
        require_one(result, "value", "reading")
        require_between(result.decimals, 0, 15)
        result.short = result.short or result.label
        meaning = self.result(result.id)
        result.per = meaning.per
        if is_temperature(result.unit):
            result.kind = {TEMPERATURE: "temperature", DIFFERENCE: "difference"}.get(meaning.kind, "")
        read = [self.procedure.series[name] for name in meaning.series if name]
        result.series = frozenset(name for series in read for name in (series.id, series.study) if name)
        tables = {series.table for series in read}
        result.optional_tables = tuple(
            name for name in sorted(tables) if self.procedure.tables[name].optional
        )
        if result.reading:
            result.uncertainty = False
        elif result.uncertainty and not meaning.uncertain:
            raise Refusal(
                "Nothing in “{text}” is uncertain. Add a component, or uncertainty = false.",
                text=result.value,
            )
        elif result.uncertainty == (result.decimals is not None):
            raise Refusal("Give decimals to a result with uncertainty = false, and to no other.")
        self._beside(("results", result.id, "when"), result.when, result.per, "truth")
        points = self.procedure.tables[result.per].points if result.per else None
        if result.reference:
            result.reference_unit = result.unit if result.reference_unit is None else result.reference_unit
            self._beside(
                ("results", result.id, "reference"),
                result.reference,
                result.per,
                "number",
                result.reference_unit,
            )
        else:
            result.reference_unit = (
                points.unit if points and points.numeric and not points.side_by_side else None
            )
        with self.at("results", result.id, "limit"):
            if result.limit:
                result.parse_limit(result.limit.text)
        self._varying_limit(result)

    def _varying_limit(self, result: Measurand) -> None:
        place = ("results", result.id)
        if result.limits or result.limit_formulas:
            require_one(result, "limit", "limits", "within", "at_least" if result.at_least else "at_most")
        for index, case in enumerate(result.limits):
            self._beside((*place, "limits", index), case.when, result.per, "truth")
            with self.at(*place, "limits", index):
                if case.limit:
                    result.parse_limit(case.limit.text)
        for key, text in result.limit_formulas.items():
            self._beside((*place, key), text, result.per, "number", result.unit)

    def _beside(self, place: Place, text: str, per: str, shape: str, symbol: str | None = None) -> None:
        """A formula that goes with another, and so cannot have set points that the other lacks."""
        with self.at(*place):
            if text and self.key(place, text, shape, symbol).per not in ("", per):
                raise Refusal("“{text}” differs from point to point. Pick one with at(…, point).", text=text)

    def _check(self, check: Check) -> None:
        check.per = self.key(("checks", check.id, "require"), check.require, "truth").per
        self._beside(("checks", check.id, "when"), check.when, check.per, "truth")
        if check.series:
            tables = self.procedure.tables
            require_known(
                check.series,
                [
                    s.id
                    for s in self.procedure.series.values()
                    if tables[s.table].points_of in ("", check.per)
                ],
            )

    def _correlations(self) -> None:
        components = self.procedure.components
        pairs: dict[tuple[str, str], Decimal] = {}
        for index, correlation in enumerate(self.procedure.correlations):
            with self.at("correlations", index):
                require_between(correlation.r, -1, 1)
                names = sorted(set(correlation.between))
                for name in names:
                    require_known(name, components)
                if len(names) < 2 or len({components[name].per for name in names}) > 1:
                    raise Refusal("Name two or more components, with the same set points or none.")
                for pair in combinations(names, 2):
                    if pairs.setdefault(pair, correlation.r) != correlation.r:
                        raise Refusal("“{name}” is defined twice.", name=", ".join(pair))
        if not is_possible(pairs):
            self.problems.add(
                ("correlations",), Refusal("No quantities can have all these correlations at once.")
            )

    def _section(self, section: Section) -> None:
        results = self.procedure.results
        require_one(section, "results", "columns", "text")
        for name in section.results:
            require_known(name, results)
        for cell in section.columns:
            require_known(cell.result, results)
        if len({self.result(cell.result).per for cell in section.columns}) > 1:
            raise Refusal("The results of one table must have the same set points.")
        for name, _ in PLACEHOLDER.findall(f"{section.text.en} {section.text.zh}"):
            require_known(name, results)
            if self.result(name).per:
                raise Refusal("“{name}” has set points: show it in columns or results.", name=name)


def _distribution(component: Component) -> None:
    require_one(component, "u", "U", "half_width", "step")
    require_between(component.k, 1, 20)
    require_between(component.dof, "0.5", 1000000000)
    bounded = bool(component.half_width or component.step)
    component.distribution = component.distribution or ("rectangular" if bounded else "normal")
    if bounded and component.distribution not in DIVISORS:
        raise Refusal(
            "“{text}” is not one of: {choices}.", text=component.distribution, choices=", ".join(DIVISORS)
        )
    if bool(component.U) != bool(component.k):
        raise Refusal("Give U and k together.")
    if component.distribution == "t" and not component.dof:
        raise Refusal("This key is missing: add {name} = …", name="dof")
