"""What `posterior` returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from repairshop.model.expressions import Floats
from repairshop.results.base import Result
from repairshop.text import shorten


class Credible(NamedTuple):
    """A posterior mean and its 95% interval. `plug_in` is the value at the rates' own means."""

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


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Posterior(Result[Credible]):
    """A `Credible` for each measure and formula, given data on the rates."""

    parameters: Mapping[str, Rate]
    probabilities: Mapping[str, float]
    """The chance of each condition that was asked about."""
    samples: Mapping[str, Floats]
    """Each rate and each measure, in every draw."""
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
        return (
            f"Posterior means and 95% credible intervals from {self.draws:,} draws, seed "
            f"{self.seed}. plug_in is the model solved once, at the posterior means of the rates."
        )

    @property
    def footer(self) -> list[str]:
        rates = [
            f"{shorten(name)} = {x.value:.6g} ({x.low:.4g} to {x.high:.4g}): a prior "
            f"Gamma({x.prior_shape:g}, {x.prior_rate:g}) and {x.observations - x.censored:,} "
            f"events in a total time of {x.total_time:.6g} give Gamma({x.shape:.8g}, {x.rate:.8g})."
            for name, x in self.parameters.items()
        ]
        chances = [
            f"The probability that {shorten(text)} is {self._chance(p)}."
            for text, p in self.probabilities.items()
        ]
        return [self.summary, *self._unit_lines, *rates, *chances, *self.notes]

    def _chance(self, p: float) -> str:
        if p in (0, 1):
            return f"{'above' if p else 'below'} {abs(p - 3 / self.draws):.5g}"
        return f"{p:.3f}, to within {1.96 * math.sqrt(p * (1 - p) / self.draws):.3f} from the draws"
