"""What `posterior` returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from repairshop.model.expressions import Floats
from repairshop.results.base import Result
from repairshop.text import counted, shorten


class Credible(NamedTuple):
    """A posterior mean and its 95% interval. `plug_in` is at the parameters' own `value`s."""

    value: float
    low: float
    high: float
    plug_in: float


class Rate(NamedTuple):
    """The gamma posterior of one rate: its mean and 95% interval, and where it came from."""

    value: float
    low: float
    high: float
    shape: float
    rate: float
    prior_shape: float
    prior_rate: float
    observations: int
    censored: int
    total_time: float


class LawParameter(NamedTuple):
    """A parameter of a law that has no gamma posterior: its median, and its 95% interval."""

    value: float
    low: float
    high: float
    law: str
    """Where the law stands in the model, as in `repair.time`."""
    dist: str
    prior_shape: float | None
    prior_rate: float | None
    """Both are None for the default prior."""
    observations: int
    censored: int


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Posterior(Result[Credible]):
    """A `Credible` for each measure and formula, given logs of some times."""

    parameters: Mapping[str, Rate | LawParameter]
    probabilities: Mapping[str, float]
    """The chance of each condition that was asked about."""
    samples: Mapping[str, Floats]
    """Each parameter and each measure, in every draw."""
    draws: int
    seed: int
    exact: bool
    """Whether the solver was exact for every draw."""

    @property
    def facts(self) -> dict[str, Any]:
        return {
            "parameters": {name: x._asdict() for name, x in self.parameters.items()},
            "probabilities": dict(self.probabilities),
            "draws": self.draws,
            "seed": self.seed,
            "exact": self.exact,
        }

    @property
    def summary(self) -> str:
        only_rates = all(isinstance(x, Rate) for x in self.parameters.values())
        centre = "the posterior means of the rates" if only_rates else "the values below"
        return (
            f"Posterior means and 95% credible intervals from {self.draws:,} draws, seed "
            f"{self.seed}. plug_in is the model solved once, at {centre}."
        )

    @property
    def footer(self) -> list[str]:
        parameters = [
            f"{shorten(name)} = {x.value:.6g} ({x.low:.4g} to {x.high:.4g}): {_source(x)}."
            for name, x in self.parameters.items()
        ]
        chances = [
            f"The probability that {shorten(text)} is {self._chance(p)}."
            for text, p in self.probabilities.items()
        ]
        return [self.summary, *self._unit_lines, *parameters, *chances, *self.notes]

    def _chance(self, p: float) -> str:
        if p in (0, 1):
            return f"{'above' if p else 'below'} {abs(p - 3 / self.draws):.5g}"
        return f"{p:.3f}, to within {1.96 * math.sqrt(p * (1 - p) / self.draws):.3f} from the draws"


def _source(x: Rate | LawParameter) -> str:
    events = counted(x.observations - x.censored, "event")
    prior = "" if x.prior_shape is None else f"a prior Gamma({x.prior_shape:g}, {x.prior_rate:g})"
    if isinstance(x, Rate):
        return (
            f"{prior} and {events} in a total time of {x.total_time:.6g} give "
            f"Gamma({x.shape:.8g}, {x.rate:.8g})"
        )
    given = f"{prior} and {events}" if prior else events
    return f"the posterior median, from {given} of the {x.dist} law of {x.law}"
