"""The derivatives of what a function makes, from making it again at nearby values."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from repairshop.analytic.settings import Settings
from repairshop.errors import ModelError, NoSteadyStateError, UnsupportedError
from repairshop.experiments.family import Family
from repairshop.experiments.slopes.followed import Followed, row_of
from repairshop.experiments.slopes.nearby import LEAST, LEAST_FROM_0, ROUNDING, SOLVED
from repairshop.experiments.slopes.stencils import Sides, sides
from repairshop.model.expressions import Floats
from repairshop.results import Solution


class Remade:
    """As `Nearby`, for the parameters in `by`."""

    fitted: Sequence[str] = ()

    def __init__(self, family: Family, what: Followed, by: Sequence[str], max_states: int) -> None:
        self._family, self._what, self._values = family, what, family.parameters
        self._settings = Settings(max_states=max_states)
        self.constants = family.constants(model := family.at({}), {})
        self.centre = what.quantities.solve(model, self.constants, self._settings)
        if not self.centre.exact:
            raise UnsupportedError(
                "The shop's solution is an approximation, whose differences would be noise. Pass "
                "a model file with parameters, whose fits can be held still."
            )
        self.formulas = {n: x for n, x in self.centre.model.formulas.items() if n in self.centre}
        for name in by:  # a formula whose text has the value in it is treated as a measure is
            for step in (SOLVED, -SOLVED):
                with suppress(ModelError):
                    texts = self._made(name, step)[0].formulas
                    self.formulas = {n: x for n, x in self.formulas.items() if texts.get(n) == x}
        self._measures = [name for name in self.centre if name not in self.formulas]
        self.names = [*self._measures, *(x for x in self.constants if x not in self.centre)]
        self._near_one = what.near_one(self.centre)
        self.gaps = {name: (1, -self.centre[other]) for name, other in self._near_one.items()}
        self._base = self._row(self.centre, self.constants)

    def is_threshold(self, name: str) -> bool:
        return False

    def derivatives(self, name: str) -> tuple[Sides, str]:
        is_solved = np.arange(len(self.names)) < len(self._measures)

        def changes(step: float) -> tuple[Floats, Floats]:
            model, constants = self._made(name, step)
            try:
                solution = self._what.quantities.solve(model, constants, self._settings)
            except NoSteadyStateError as error:
                raise ModelError(str(error)) from None
            found = self._row(solution, constants)
            change, size = found - self._base, np.maximum(abs(found), abs(self._base))
            noise = size * np.where(is_solved, self._what.rounding, ROUNDING * (change != 0))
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
        return row_of({**constants, **solution}, self.names, self._near_one)
