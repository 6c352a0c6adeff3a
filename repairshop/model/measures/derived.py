"""The averages and formulas of a user's own chain or simulation."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from repairshop.errors import ModelError
from repairshop.model.expressions import Floats, check_names, evaluate, names_in
from repairshop.model.expressions.evaluation import NoUnitError
from repairshop.model.expressions.grammar import ExpressionError
from repairshop.text import show


class Derived(NamedTuple):
    """An average is an expression of the state, and a formula one of the measures."""

    parameters: Mapping[str, float]
    averages: Mapping[str, str]
    formulas: Mapping[str, str]

    def check(self, variables: Collection[str], measures: Collection[str]) -> None:
        """Refuse a name that is unknown, before any time is spent."""
        scopes = dict.fromkeys(self.averages, (*variables, *self.parameters))
        known = dict.fromkeys([*measures, *self.parameters, *self.averages])
        scopes |= {name: (*known, *[*self.formulas][:i]) for i, name in enumerate(self.formulas)}
        for name, text in {**self.averages, **self.formulas}.items():
            try:
                check_names(text, scopes[name])
            except NoUnitError:
                raise _fault(name, text, "has a duration. Write it as a number.") from None
            except ExpressionError as error:
                what = "the state" if name in self.averages else "measures, earlier formulas"
                raise _fault(name, text, f"{error} It can read {what} and parameters.") from None

    def averages_of(self, variables: Mapping[str, Floats], states: int) -> dict[str, Floats]:
        """In each state."""
        scope: dict[str, ArrayLike] = {**self.parameters, **variables}
        return {
            name: np.broadcast_to(_value(name, text, scope, strict=True), states)
            for name, text in self.averages.items()
        }

    def formulas_of(self, measured: Mapping[str, ArrayLike]) -> dict[str, Floats]:
        """An arithmetic error gives NaN."""
        scope: dict[str, ArrayLike] = {**self.parameters, **measured}
        shape, found = np.shape(next(iter(measured.values()), 0)), {}
        for name, text in self.formulas.items():
            scope[name] = found[name] = np.broadcast_to(_value(name, text, scope, False), shape)
        return found

    def without(self, measures: Collection[str]) -> "Derived":
        """With only the formulas that need none of these."""
        lost = reading(self.formulas, measures)
        return self._replace(formulas={n: x for n, x in self.formulas.items() if n not in lost})


def reading(formulas: Mapping[str, str], names: Collection[str]) -> set[str]:
    """Some names, and the formulas that read any of them, directly or not."""
    found = set(names)
    for name, text in formulas.items():
        if found.intersection(names_in(text)):
            found.add(name)
    return found


def check_expression(name: str, text: object) -> None:
    if not isinstance(text, str):
        raise ModelError(f'{name} is {show(text)}. It must be an expression, such as "2 * busy".')
    try:
        names_in(text)
    except ExpressionError as error:
        raise _fault(name, text, error) from None


def _value(name: str, text: str, scope: Mapping[str, ArrayLike], strict: bool) -> Floats:
    try:
        return evaluate(text, scope, strict=strict)
    except ExpressionError as error:
        raise _fault(name, text, error) from None


def _fault(name: str, text: str, why: object) -> ModelError:
    return ModelError(f"{name} is {show(text)}, which {why}")
