"""Procedures in the database. A job keeps the text that it was started with."""

import hashlib

from medcal_tui.i18n import Refusal
from medcal_tui.procedures import loader
from medcal_tui.procedures.model import Procedure
from medcal_tui.workflow.lab import Lab


def digest_of(procedure: Procedure) -> str:
    return hashlib.sha256(procedure.source.encode()).hexdigest()


def store_procedure(lab: Lab, procedure: Procedure) -> str:
    """Keep the procedure's text, once, and return its digest."""
    digest = digest_of(procedure)
    lab.store.put("procedures", {"digest": digest, "name": procedure.id, "text": procedure.source})
    return digest


def stored_procedure(lab: Lab, digest: str) -> Procedure:
    found = lab.store.current("procedures", digest=digest)
    if not found:
        raise Refusal("The job's procedure is missing from the database. Run “medcal verify”.")
    return loader.parse(found[0]["text"])
