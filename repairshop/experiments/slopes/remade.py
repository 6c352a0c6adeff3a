"""The derivatives of what a function makes, from making it again at nearby values."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from repairshop.analytic.solve import solve
from repairshop.errors import ModelError, NoSteadyStateError, UnsupportedError
from repairshop.experiments.family import Family
from repairshop.experiments.slopes.nearby import LEAST, LEAST_FROM_0, ROUNDING, SOLVED, SOLVED_TO
from repairshop.experiments.slopes.stencils import Sides, sides
from repairshop.model.expressions import Floats
from repairshop.results import Solution


class Remade:
    """As `Nearby`, for the parameters in `by`."""

    fitted: Sequence[str] = ()

    def __init__(self, family: Family, by: Sequence[str], max_states: int) -> None:
        self._family, self._max_states, self._values = family, max_states, family.parameters
        self.centre = solve(model := family.at({}), max_states=max_states)
        if not self.centre.exact:
            raise UnsupportedError(
                "The shop's solution is an approximation, whose differences would be noise. Pass "
                "a model file with parameters, whose fits can be held still."
            )
        self.constants = family.constants(model, {})
        self.formulas = dict(self.centre.model.formulas)
        for name in by:  # a formula whose text has the value in it is treated as a measure is
            for step in (SOLVED, -SOLVED):
                with suppress(ModelError):
                    texts = self._made(name, step)[0].formulas
                    self.formulas = {n: x for n, x in self.formulas.items() if texts.get(n) == x}
        self._measures = [name for name in self.centre if name not in self.formulas]
        self.names = [*self._measures, *(x for x in self.constants if x not in self.centre)]
        down = self.centre.get("unavailability", math.nan)
        self.gaps = (
            {"availability": (1, -down)} if down < 0.5 and "availability" in self.centre else {}
        )
        self._base = self._row(self.centre, self.constants)

    def is_threshold(self, name: str) -> bool:
        return False

    def derivatives(self, name: str) -> tuple[Sides, str]:
        is_solved = np.arange(len(self.names)) < len(self._measures)

        def changes(step: float) -> tuple[Floats, Floats]:
            model, constants = self._made(name, step)
            try:
                found = self._row(solve(model, max_states=self._max_states), constants)
            except NoSteadyStateError as error:
                raise ModelError(str(error)) from None
            change, size = found - self._base, np.maximum(abs(found), abs(self._base))
            noise = size * np.where(is_solved, SOLVED_TO, ROUNDING * (change != 0))
            return change, noise + ROUNDING * abs(change / step) * bool(self._values[name])

        return sides(changes, SOLVED, LEAST if self._values[name] else LEAST_FROM_0), "differences"

    def _made(self, name: str, step: float) -> tuple[Any, dict[str, float]]:
        values = {name: self._values[name] + step * (abs(self._values[name]) or 1)}
        try:
            model = self._family.at(values)
        except (ValueError, ArithmeticError, AssertionError) as error:  # it is out of range
            raise ModelError(str(error)) from None
        return model, self._family.constants(model, values)

    def _row(self, solution: Solution, constants: Mapping[str, float]) -> Floats:
        known = {**constants, **solution}
        if self.gaps:  # which has the digits that the availability has lost
            known["availability"] = -solution["unavailability"]
        return np.array([known.get(name, math.nan) for name in self.names])
