"""Checks of a job, the certificates issued for it, and what became of them."""

from storage.facts import Column, Table
from storage.tables.jobs import JOB

TABLES = (
    Table(
        "checks",
        "Who checked a job. A check holds only while the job is as it was then.",
        key=("job", "digest", "checker"),
        columns=(
            JOB,
            Column("digest", "The SHA-256 of the ids of the job's details and readings at that moment."),
            Column("checker", "The checker's name."),
            Column("date", "The date of the check."),
        ),
        remarks=("date",),
    ),
    # Two laptops that issue one job both keep their certificate; they dispute the job's field `number`.
    # Should two jobs ever get one number, neither certificate is a version of the other.
    Table(
        "certificates",
        "Each issued certificate, with all that is needed to export it again unchanged.",
        key=("number", "job"),
        columns=(
            JOB,
            Column("number", "The certificate's number."),
            Column("amends", "The numbers of the certificates that it replaces, separated by spaces."),
            Column("reason", "Why it replaces them."),
            Column("date", "The date of issue."),
            Column("calibrator", "Who calibrated."),
            Column("checker", "Who checked."),
            Column("approver", "Who approved."),
            Column("content", "JSON with a format number: the documents and their files, as issued."),
        ),
        indexes=(("job",),),
    ),
    Table(
        "assets",
        "Each template, image and list of formulas that a certificate or the laboratory uses.",
        key=("digest",),
        columns=(Column("digest", "The SHA-256 of the file."), Column("content", "The file, in base 64.")),
        since=2,
    ),
    Table(
        "images",
        "The laboratory's logo, accreditation mark, seal and signatures.",
        key=("place", "staff"),
        columns=(
            Column("place", "logo, mark, seal or signature."),
            Column("staff", "For a signature, the id of the member of staff; empty for all others."),
            Column("image", "An asset's digest with .png, .jpg or .svg; ink for a marked place; or empty."),
            Column("original", "The name of the file that it came from."),
        ),
        remarks=("original",),
        since=2,
    ),
    Table(
        "voids",
        "Each certificate that was made void. The certificate itself stays as it was issued.",
        key=("number", "job"),
        columns=(
            JOB,
            Column("number", "The certificate's number."),
            Column("person", "Who made it void."),
            Column("date", "On which day."),
            Column("reason", "Why."),
        ),
        remarks=("person", "date", "reason"),
        indexes=(("job",),),
        since=2,
    ),
    Table(
        "upheld",
        "Decisions that a certificate stands, although something has come to question it.",
        key=("job", "number", "basis"),
        columns=(
            JOB,
            Column("number", "The certificate's number."),
            Column("basis", "A digest of what questioned it."),
            Column("person", "Who decided."),
            Column("reason", "Why it stands."),
        ),
        remarks=("person", "reason"),
        since=2,
    ),
)
