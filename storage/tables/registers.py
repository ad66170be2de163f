"""The laboratory's details, its staff, customers, devices and standards."""

from storage.facts import Column, Table


def _register(name: str, subject: str, details: str) -> Table:
    """A fact for each detail, so that two laptops that fill in different ones do not conflict."""
    return Table(
        name,
        f"Each detail of {subject}.",
        key=("entry", "name"),
        columns=(
            Column("entry", "The entry's id. It is the same on each laptop that registers the same thing."),
            Column("name", f"Which detail: {details}."),
            Column("value", "Its value."),
            Column("folded", "The value in one letter case, width and spacing, to compare and to search."),
            Column("source", "The id of the job that it was taken from, if any."),
        ),
        remarks=("value", "source"),
        indexes=(("name", "folded"),),
    )


TABLES = (
    _register(
        "laboratory",
        "the laboratory",
        "name_zh, name_en, address_zh, address_en, contact, authorisation_zh, authorisation_en, prefix,"
        " numbering, block_unauthorised, block_two_roles, country or language",
    ),
    _register("staff", "a member of staff", "name or position, either also with _zh or _en, or retired"),
    _register("customers", "a customer", "name or address, either also with _zh or _en, contact or retired"),
    _register(
        "devices",
        "a customer's device",
        "serial, name, model, maker, customer, place, procedure, interval (in months) or retired",
    ),
    _register(
        "standards", "a measurement standard", "name, name_zh, name_en, serial, model, maker or retired"
    ),
    # One fact for a whole certificate: figures from two versions of it must never be mixed.
    Table(
        "standard_certificates",
        "The calibration certificates of the measurement standards.",
        key=("entry", "folded"),
        columns=(
            Column("entry", "The standard's id."),
            Column("folded", "The certificate's number in one letter case, width and spacing."),
            Column("number", "The certificate's number."),
            Column("issuer", "The body that issued it."),
            Column("date", "The first day on which it is valid, if known."),
            Column("valid_until", "The last day on which it is valid."),
            Column("figures", "JSON: unit, range, mpe, U, k, drift, and corrections by channel."),
            Column("withdrawn", "1 if it was entered in error, otherwise 0.", integer=True),
        ),
        remarks=("number",),
    ),
)
