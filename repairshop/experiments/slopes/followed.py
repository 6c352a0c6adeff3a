"""What is differentiated together: the measures, or the quantities of one question."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from repairshop.experiments.family import Design
from repairshop.experiments.quantities import Quantities
from repairshop.model.expressions import Floats
from repairshop.model.measures.quantities import AVERAGE, MTTF, OPPOSITES, Quantity, has_up

_STEADY, _OTHERWISE = 1e-12, 1e-10  # the relative rounding in a solution


class Followed(NamedTuple):
    quantities: Quantities
    opposites: Mapping[str, str] = OPPOSITES

    @property
    def is_steady(self) -> bool:
        """Whether these are the measures of the steady state."""
        return not (self.quantities.named or self.quantities.question.given)

    @property
    def rounding(self) -> float:
        return _STEADY if self.is_steady else _OTHERWISE

    def near_one(self, centre: Mapping[str, float]) -> dict[str, str]:
        """The `opposites` that serve better than the values themselves."""
        return {a: b for a, b in self.opposites.items() if a in centre and centre.get(b, 1) < 0.5}


def each_followed(
    asked: Quantities, model: Design, constants: Mapping[str, float]
) -> Iterator[Followed]:
    """Each has its own method and fits. So `mttf`, which may need none, is apart from the rest."""
    at, used = asked.question.at, asked.used(constants)
    for part in asked.parts(model, constants):
        if not part.reads:
            yield Followed(Quantities((), at))
        if MTTF in part.names:
            yield Followed(Quantities([MTTF], at))
        if names := [name for name in part.names if name != MTTF]:
            opposites = {name: x for name in names if (x := _opposite(used[name], model))}
            yield Followed(Quantities([*names, *opposites.values()], at), opposites)


def row_of(values: Mapping[str, float], names: list[str], near_one: Mapping[str, str]) -> Floats:
    """A value that is `near_one` is less that 1. One that is infinite has no differences."""
    values = {**values, **{name: -values[other] for name, other in near_one.items()}}
    row = np.array([values.get(name, math.nan) for name in names])
    return np.where(np.isinf(row), math.nan, row)


def _opposite(quantity: Quantity, model: Design) -> str | None:
    if quantity.kind != AVERAGE:
        return OPPOSITES.get(quantity.kind)
    is_share_up = quantity.of == "availability" and has_up(model)
    return f"{AVERAGE}(unavailability)" if is_share_up else None
