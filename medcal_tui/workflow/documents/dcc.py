"""The certificate for machines: a PTB Digital Calibration Certificate."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

from exports.dcc import Child, Element, Texts, certificate, contact, identification, node, words
from exports.document import Document, Fields, Paragraph, Words, lines
from medcal_tui import __version__
from medcal_tui.i18n import N_, _, speaking
from medcal_tui.procedures.kinds import worded
from medcal_tui.workflow.documents.dcc_quantities import CONFORMITY, quantity, result_of
from medcal_tui.workflow.documents.particulars import Particulars, Person
from medcal_tui.workflow.documents.sections import certificate_number, used_standards
from medcal_tui.workflow.jobs.conclusion import conclusion, valid_until
from medcal_tui.workflow.jobs.detail_names import CONDITIONS
from medcal_tui.workflow.jobs.job import AS_FOUND, RUNS, Job
from medcal_tui.workflow.jobs.period import last_day
from medcal_tui.workflow.registers.job_standards import copy_certificate
from medcal_tui.workflow.registers.kinds import CUSTOMERS

_AMBIENT = {"temperature": "basic_temperature", "humidity": "basic_humidityRelative"}
_MOMENTS = {"start": N_("At the start"), "end": N_("At the end")}
# What these say has a place of its own in the schema. Whatever else is printed becomes a statement.
_PLACED = ("subject", "people")


def dcc(job: Job, particulars: Particulars, printed: Document) -> str:
    return _Writer(job, particulars, printed).xml()


class _Writer:
    def __init__(self, job: Job, particulars: Particulars, printed: Document) -> None:
        self.job, self.particulars, self.printed = job, particulars, printed
        self.languages = ("zh", "en") if printed.language == "both" else (printed.language,)

    def said(self, write: Callable[[], object]) -> Texts:
        texts = {}
        for code in self.languages:
            with speaking(code):
                texts[code] = str(write())
        return texts

    def label(self, message: str) -> Texts:
        return self.said(lambda: _(message))

    def quoted(self, text: Words) -> Texts | str:
        return text if isinstance(text, str) else dict(zip(self.languages, lines(text), strict=True))

    def xml(self) -> str:
        job, own = self.job, self.particulars
        customer = partial(own.house.translated, CUSTOMERS, job.customer)
        people = {"calibrator": own.calibrator, "checker": own.checker, "approver": own.approver}
        laboratory = (self.said(partial(own.of_laboratory, name)) for name in ("name", "address"))
        administrative = node(
            "administrativeData",
            _software("dccSoftware"),
            self._core(),
            node("items", self._device()),
            node("calibrationLaboratory", contact("contact", *laboratory)),
            node("respPersons", *(self._person(*pair) for pair in people.items())),
            contact(
                "customer",
                self.said(lambda: customer("name", job.customer)),
                self.said(lambda: customer("address", job.customer_address)),
            ),
            node("statements", *self._statements()),
        )
        return certificate(administrative, node("measurementResults", *map(self._run, job.runs)))

    def _core(self) -> Element:
        job, own = self.job, self.particulars
        replaced = own.amendment.replaces if own.amendment else ()
        previous = None
        for place, number in reversed(list(enumerate(replaced))):
            name = "linkedReport" if place else "previousReport"
            previous = _on_paper(name, self.label(N_("Replaces certificate")), number, previous)
        change = (node("typeOfChange", "substituted"), node("replacedUniqueIdentifier", " ".join(replaced)))
        return node(
            "coreData",
            node("countryCodeISO3166_1", own.laboratory.get("country") or "CN"),
            *(node("usedLangCodeISO639_1", code) for code in self.languages),
            node("mandatoryLangCodeISO639_1", self.languages[0]),
            node("uniqueIdentifier", certificate_number(job, own)),
            node(
                "identifications",
                identification("calibrationLaboratory", job.id, self.label(N_("Record number"))),
            ),
            node("receiptDate", job.received) if job.received else None,
            node("beginPerformanceDate", job.date.isoformat()),
            node("endPerformanceDate", last_day(job).isoformat()),
            # Outside a visit the place is only free text, which a statement gives.
            node("performanceLocation", "customer" if job.visit else "other"),
            node("issueDate", own.approver.date) if own.approver.date else None,
            node("reportAmendedSubstituted", *change) if replaced else None,
            previous,
        )

    def _made(self, maker: str, model: str, serial: str, asset: str = "") -> list[Child]:
        return [
            node("manufacturer", words("name", maker)) if maker else None,
            node("model", model) if model else None,
            node(
                "identifications",
                identification(
                    "manufacturer", serial or "/", self.label(N_("Serial number")), "basic_serialNo"
                ),
                identification("customer", asset, self.label(N_("Asset number"))),
            ),
        ]

    def _device(self) -> Element:
        job = self.job
        name = words("name", self.said(lambda: job.device))
        return node("item", name, *self._made(job.maker, job.model, job.serial, job.asset))

    def _person(self, role: str, person: Person) -> Child:
        if not person.name and role != "calibrator":
            return None
        name = words("name", self.said(lambda: self.particulars.house.staff(person.name)))
        main = node("mainSigner", "true") if role == "approver" else None
        return node("respPerson", node("person", name), node("role", role), main)

    def _statements(self) -> Iterator[Element]:
        def statement(name: Words, text: Words) -> Element:
            return node(
                "statement", words("name", self.quoted(name)), words("declaration", self.quoted(text))
            )

        printed = self.printed
        for notice in printed.notices:
            yield statement(printed.title, notice)
        outcome, last = CONFORMITY.get(conclusion(self.job) or ""), valid_until(self.job)
        if outcome:
            name = words("name", self.quoted(printed.title))
            yield node("statement", name, node("conformity", outcome), refType="basic_conformity")
        if last:
            name = words("name", self.label(N_("Valid until")))
            yield node("statement", name, node("date", last.isoformat()), refType="basic_recalibration")
        for section in printed.sections:
            for block in () if section.id in _PLACED else section.blocks:
                if isinstance(block, Paragraph):
                    yield statement(section.title, block.text)
                elif isinstance(block, Fields):
                    yield from (statement(*row) for row in block.rows)
                elif section.id == "deviations":
                    yield from (statement(row[0], row[-1]) for row in block.rows)

    def _standard(self, copy: Mapping[str, Any]) -> Element:
        held = copy_certificate(copy)
        until = copy["certificate"]["valid_until"]

        def described() -> str:
            valid = _("{label}: {value}", label=_("Valid until"), value=until)
            return "; ".join(filter(None, (held.figures.range_text(), held.figures.accuracy_text(), valid)))

        return node(
            "measuringEquipment",
            words("name", self.said(lambda: self.particulars.house.standard(copy["id"], copy["name"]))),
            words("description", self.said(described)),
            _on_paper("certificate", held.issuer, held.number),
            *self._made(copy["maker"], copy["model"], copy["serial"]),
        )

    def _conditions(self) -> Iterator[Element]:
        for condition in self.job.procedure.conditions.values():
            measured = [
                quantity(self.label(_MOMENTS[moment]), value, condition.unit)
                for moment, family in CONDITIONS.items()
                if (value := self.job.field(family.name(condition.id)))
            ]
            if measured:
                name = words("name", self.said(partial(str, condition.label)))
                kind = _AMBIENT.get(condition.id, "")
                yield node("influenceCondition", name, node("data", *measured), refType=kind)

    def _run(self, run: str) -> Element:
        job, procedure, evaluation = self.job, self.job.procedure, self.job.evaluation(run)
        title = self.said(lambda: worded(procedure.kind, "Calibration results"))
        conditions = [*self._conditions()]
        if len(job.runs) > 1:
            title = self.label(RUNS[run])
            status = node("status", "beforeAdjustment" if run == AS_FOUND else "afterAdjustment")
            conditions.append(
                node("influenceCondition", words("name", title), status, node("data", words("text", title)))
            )
        method = words("name", self.said(lambda: procedure.specification or procedure.title))
        # One instrument may serve in several roles.
        standards = {copy["id"]: copy for copy in used_standards(job).values()}.values()
        results = [result_of(result, evaluation, self.said) for result in evaluation.results]
        nothing = node("result", words("name", title), node("data", words("text", "")))
        return node(
            "measurementResult",
            words("name", title),
            node(
                "usedMethods",
                node("usedMethod", method, node("norm", str(procedure.code)) if procedure.code else None),
            ),
            _software("usedSoftware"),
            node("measuringEquipments", *map(self._standard, standards)) if standards else None,
            node("influenceConditions", *conditions) if conditions else None,
            node("results", *(results or [nothing])),
        )


def _software(name: str) -> Element:
    return node(name, node("software", words("name", "medcal"), node("release", f"v{__version__}")))


def _on_paper(name: str, referral: Texts | str, number: str, linked: Child = None) -> Element:
    """A document known by its number, with no hash."""
    unhashed = (node("procedure", "analogue"), node("value", "analogue"))
    return node(name, words("referral", referral), node("referralID", number), *unhashed, linked)
