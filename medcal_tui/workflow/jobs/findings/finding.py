"""One finding, and whether its explanation still holds."""

import hashlib
import re
from collections.abc import Callable, Iterable
from functools import reduce

import msgspec

from medcal_tui.i18n import Message, speaking
from medcal_tui.workflow.jobs.detail_names import EXPLANATION
from medcal_tui.workflow.jobs.job import RUNS, Job

# These concern readings and budgets, which only the record shows. The rest are departures from the method.
_RECORD_ONLY = ("outlier", "surplus", "dates", "assumed", "other_model", "clock", "date_moved")


class Finding(msgspec.Struct, frozen=True):
    """It is mended at a reading (`series`, `row`) or at a detail of the job (`field`)."""

    code: str
    run: str
    key: str
    message: object
    series: str = ""
    row: int | None = None
    field: str = ""
    about: tuple[str, ...] = ()  # what it rests on, besides the figures in its message
    spellings: tuple[str, ...] = ()  # other keys that name it

    @property
    def departs(self) -> bool:
        return self.code not in _RECORD_ONLY

    @property
    def basis(self) -> str:
        """A digest of its figures. Wording is left out, since a release may change it."""
        with speaking("en"):
            figures = re.findall(r"[-−]?\d+(?:\.\d+)?", str(self.message))
        return hashlib.sha256("\n".join((*figures, *self.about)).encode()).hexdigest()[:16]

    def last_explanation(self, job: Job) -> str:
        """Even one that has lapsed."""
        return job.field(EXPLANATION.name(self.run, self.key))

    def explanation(self, job: Job, find: Callable[[Job], Iterable["Finding"]]) -> str:
        """Empty once the figures differ from those that were explained."""
        if not (text := self.last_explanation(job)):
            return ""
        fact = job.field_versions[EXPLANATION.name(self.run, self.key)][-1]
        bases = [fact["basis"]]
        if not fact["basis"]:
            # Schema 1 stored none, so the job is taken back to the moment of the explanation.
            bases = [f.basis for f in find(job.as_of(fact.clock)) if (f.run, f.key) == (self.run, self.key)]
        return text if self.basis in bases else ""

    def described(self, job: Job) -> object:
        """The message, with its run where the job has two."""
        if len(job.runs) == 1 or self.field:
            return self.message
        return Message("{label} ({note})", label=self.message, note=Message(RUNS[self.run]))


def listed(items: Iterable[object]) -> object:
    return reduce(lambda joined, item: Message("{list}, {item}", list=joined, item=item), items)
