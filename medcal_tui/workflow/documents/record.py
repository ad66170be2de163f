"""The raw record, in the current language."""

import json
from decimal import Decimal

from exports.document import Document, Section
from medcal_tui import __version__
from medcal_tui.i18n import _
from medcal_tui.metrology.units import with_unit
from medcal_tui.procedures.kinds import worded
from medcal_tui.procedures.layout import resolve
from medcal_tui.workflow.documents import readings, sections, workings
from medcal_tui.workflow.documents.conclusion import conclusion_section, number_label
from medcal_tui.workflow.documents.particulars import Particulars
from medcal_tui.workflow.documents.results import conformity, results
from medcal_tui.workflow.documents.sections import fields, noted, table
from medcal_tui.workflow.jobs.detail_names import CONDITIONS, EXPLANATION, LIFE_FIELDS, STANDARD, shared_from
from medcal_tui.workflow.jobs.details import SECTIONS, details
from medcal_tui.workflow.jobs.job import Job
from medcal_tui.workflow.registers.job_standards import copy_certificate, copy_label
from medcal_tui.workflow.registers.standards import CERTIFICATE


def record(job: Job, particulars: Particulars) -> Document:
    references = [(number_label(job), sections.certificate_number(job, particulars))]
    if amendment := particulars.amendment:
        references += [
            (_("Replaces certificate"), ", ".join(amendment.replaces)),
            (_("Reason"), amendment.reason),
        ]
    parts = [
        sections.subject(job, particulars.house, *references),
        _method(job, particulars),
        _standards(job, particulars),
        _conditions(job),
        _parameters(job),
        _warm_up(job),
        readings.readings(job),
        readings.origins(job),
        readings.corrections(job),
        results(job),
        conformity(job),
        conclusion_section(job),
        workings.formulas(job),
        workings.budgets(job),
        sections.deviations(job, every_finding=True),
        _changed_details(job),
        sections.people(particulars, dated=True, kind=job.procedure.kind),
    ]
    return sections.assemble("record", job, particulars, parts)


def _method(job: Job, particulars: Particulars) -> Section:
    procedure, evaluation = job.procedure, job.evaluation()
    direction = details(procedure)["rounding"].display(evaluation.rounding)
    return sections.method(
        job,
        (
            worded(procedure.kind, "Procedure"),
            noted(procedure.id, _("version {version}", version=procedure.version)),
        ),
        (_("Software"), "medcal " + " → ".join(dict.fromkeys((job.record["software"], __version__)))),
        (worded(procedure.kind, "Procedure's SHA-256"), job.record["digest"]),
        (_("Confirmed by"), "; ".join(noted(*person) for person in particulars.confirmed_by) or None),
        (_("Digits of U"), str(evaluation.digits)),
        (_("Rounding of U"), direction),
    )


def _standards(job: Job, particulars: Particulars) -> Section:
    """With what the certificate's table leaves out, since the results rest on it too."""
    section, rows = sections.standards(job, particulars.house), []
    for copy in sections.used_standards(job).values():
        certificate = copy_certificate(copy)
        given = ((_("Maker"), copy["maker"]), (CERTIFICATE["date"].label, certificate.heading()["date"]))
        texts = [_("{label}: {value}", label=label, value=text) for label, text in given if text]
        rows.append((copy_label(copy), " · ".join([*texts, *certificate.adjustments()]) or None))
    section.blocks += [block] if (block := fields(*dict.fromkeys(rows))).rows else []
    return section


def _conditions(job: Job) -> Section:
    """With those that were not measured for this device alone."""
    section = sections.conditions(job)
    for moment, family in CONDITIONS.items():
        shared: dict[str, list[str]] = {}
        for name in job.conditions(moment):
            fact = job.field_versions[family.name(name)][-1]
            if fact["source"] and name in job.procedure.conditions:
                origin, time = shared_from(fact["source"]) or (fact["source"], fact.time)
                whence = f"{origin} ({readings.stamp(time)[:16]})"
                shared.setdefault(whence, []).append(str(job.procedure.conditions[name].label))
        for whence, labels in shared.items():
            said = _(
                "{moment}: shared from {whence}: {names}.",
                moment=_(SECTIONS[moment]),
                whence=whence,
                names=", ".join(labels),
            )
            section.blocks += sections.paragraphs(said)
    return section


def _parameters(job: Job) -> Section:
    rows = [
        (
            str(s.parameter.label),
            noted(s.text, _("assumed") if s.assumed else _("default") if s.default else ""),
        )
        for s in job.evaluation().parameters.values()
    ]
    return Section("parameters", _("Parameters"), [fields(*rows)] if rows else [])


def _warm_up(job: Job) -> Section:
    logs: dict[tuple[str, str], list[tuple[str, int, str]]] = {}
    for fact in job.warm_up:
        logs.setdefault((fact["log"], fact["series"]), []).append((fact.time, fact["elapsed"], fact["value"]))
    rows = []
    for (_log, series), log in logs.items():
        column, values = resolve(job.procedure, series), sorted((value for *_when, value in log), key=Decimal)
        minutes, span = str(log[-1][1] // 60), with_unit(f"{values[0]} ~ {values[-1]}", column.series.unit)
        rows.append([str(column.label), readings.stamp(log[0][0]), f"{minutes} min", str(len(log)), span])
    header = [_("Quantity"), _("Time"), _("Duration"), _("Count"), _("Lowest and highest")]
    return Section("warm-up", _("Warm-up log"), [table(header, rows, "<^")] if rows else [])


def _changed_details(job: Job) -> Section:
    versions, rows = {fact.id: fact["value"] for fact in job.field_history}, []
    for fact in job.field_history:
        if fact.replaces and fact["name"] not in LIFE_FIELDS:
            label, *old = _detail(job, fact["name"], *(versions.get(i, "") for i in fact.replaces))
            _label, new = _detail(job, fact["name"], fact["value"])
            rows.append(
                [label, " ≠ ".join(old), new, fact["reason"], f"{fact.operator}, {readings.stamp(fact.time)}"]
            )
    header = [_("What changed"), _("Old value"), _("New value"), _("Reason"), _("Changed by")]
    return Section("changes", _("Changes to the job's details"), [table(header, rows)] if rows else [])


def _detail(job: Job, name: str, *values: str) -> list[str]:
    """Its label, then each value as a person reads it."""
    if detail := details(job.procedure).get(name):
        moment = _(SECTIONS[detail.section]) if detail.section in ("start", "end", "limits") else ""
        return [" · ".join(filter(None, (moment, str(detail.label)))), *map(detail.display, values)]
    if (role := STANDARD.member(name)) in job.procedure.standards:
        return [str(job.procedure.standards[role].label), *(value and _standard(value) for value in values)]
    explained = EXPLANATION.member(name)
    return [noted(_("Explanation"), explained) if explained else name, *values]


def _standard(stored: str) -> str:
    copy = json.loads(stored)
    certificate = copy_certificate(copy)
    return " · ".join((copy_label(copy), certificate.number, certificate.figures_text()))
