"""What `sensitivity` returns."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from repairshop.results.base import Result
from repairshop.results.kinds import Solution


class Slope(NamedTuple):
    """The elasticity is the derivative times the parameter, over the measure."""

    derivative: float
    elasticity: float


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Sensitivity(Result[Slope]):
    """A `Slope` for each parameter and measure: `result["mu", "cost"].derivative`."""

    solution: Solution
    method: str

    @property
    def exact(self) -> bool:
        return self.solution.exact

    @property
    def facts(self) -> dict[str, Any]:
        return {"method": self.method, "exact": self.exact}

    @property
    def summary(self) -> str:
        return (
            f"Derivatives of the steady state, by {self.method}. An elasticity is the change in "
            "percent for 1% more of the parameter."
        )
