"""What `reproduce` returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from repairshop.results.base import Result
from repairshop.results.kinds import Validation, worst_verdict

MATCHES, DIFFERS, NOT_COMPARABLE = STATUSES = ("matches", "differs", "not comparable")


class Finding(NamedTuple):
    """A number, or the direction of a trend."""

    published: float | str | None
    computed: float | str
    status: str


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Reproduction(Result[Finding]):
    """A `Finding` for each study, table, case and quantity."""

    checks: Mapping[str, Validation]
    """SimPy against the solver, on each study's model."""
    seed: int

    @property
    def validation(self) -> str:
        return worst_verdict(check.verdict for check in self.checks.values())

    def counts(self, study: str | None = None) -> dict[str, int]:
        """Of each status, in one study or in all."""
        found = [x.status for key, x in self.items() if study in (None, key[0])]
        return {status: found.count(status) for status in STATUSES}

    @property
    def facts(self) -> dict[str, Any]:
        verdicts = {name: check.verdict for name, check in self.checks.items()}
        return {"validation": self.validation, "checks": verdicts, "seed": self.seed}

    @property
    def summary(self) -> str:
        return (
            "{} match, {} differ and {} are not comparable. ".format(*self.counts().values())
            + f"Cross-check against SimPy: {self.validation}, seed {self.seed}."
        )
