"""What a bundle carries of each issued certificate, for people and for a LIMS. No import reads it."""

from exports.bundle import BundleWriter, Field, Resource
from medcal_tui.workflow.certificates.frozen import issued_data, issued_markdown
from storage.facts import Fact

RESULTS = "results"
RESULTS_RESOURCE = Resource(
    "certificates/results.csv",
    "Each result of the certificates in this bundle, as it was issued.",
    [
        Field("certificate", "string", "The certificate's number."),
        Field("amends", "string", "The numbers of the certificates that it replaces, separated by spaces."),
        Field("job", "string", "The job's id."),
        Field("customer", "string", "The customer."),
        Field("serial", "string", "The device's serial number."),
        Field("date", "date", "The calibration date."),
        Field("simulated", "integer", "1 if any reading was simulated, otherwise 0."),
        Field("run", "string", "as-found or as-left."),
        Field("result", "string", "The result's id in its procedure."),
        Field("point", "string", "The set point, if it has one."),
        Field("unit", "string", "The unit of the value and of U."),
        Field("status", "string", "ok, or why there is no value."),
        Field("value", "number", "The value, unrounded."),
        Field("U", "number", "The expanded uncertainty, unrounded."),
        Field("k", "number", "The coverage factor."),
        Field("reported_value", "string", "The value as the certificate gives it."),
        Field("reported_U", "string", "U as the certificate gives it."),
        Field("limit", "string", "The limit in force, if any."),
        Field("verdict", "string", "The outcome under the decision rule, if one was agreed."),
        Field("conclusion", "string", "Of the whole certificate: pass or fail, if it states one."),
    ],
)


def add_certificate(bundle: BundleWriter, certificate: Fact) -> None:
    for name, content in issued_markdown(certificate.values).items():
        bundle.add_certificate(name, content)
    data = issued_data(certificate)
    about = [certificate[name] for name in ("number", "amends", "job")]
    about += [data["customer"], data["serial"], data["date"], int(data["simulated"])]
    for run, results in data["results"].items():
        for result in results:
            cells = [result[name] for name in ("id", "point", "unit", "status", "value", "U", "k")]
            reported = result["reported"]
            limit, verdict = result.get("limit") or {}, result.get("verdict") or {}
            judged = [limit.get("text"), verdict.get("outcome"), data.get("conclusion")]
            bundle.add_row(RESULTS, [*about, run, *cells, reported["value"], reported["U"], *judged])
