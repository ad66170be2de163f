"""Templates and images, each stored once under its digest, however many certificates use it."""

import base64
import hashlib
from contextlib import suppress

from medcal_tui.i18n import Refusal
from medcal_tui.workflow.lab import Lab


def keep(lab: Lab, content: bytes) -> str:
    digest = hashlib.sha256(content).hexdigest()
    lab.store.put("assets", {"digest": digest, "content": base64.b64encode(content).decode()})
    return digest


def fetch(lab: Lab, digest: str) -> bytes:
    for fact in lab.store.current("assets", digest=digest):
        with suppress(ValueError):
            if hashlib.sha256(content := base64.b64decode(fact["content"])).hexdigest() == digest:
                return content
    raise Refusal(
        "A template or an image ({digest}…) is missing from the database. Run “medcal verify”.",
        digest=digest[:12],
    )
