"""The derivatives of a model's measures and parameters, from the models near it."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
from pydantic import BaseModel

from repairshop.analytic.chains.adjoint import Adjoint
from repairshop.analytic.chains.state_layout import Layout, Purpose
from repairshop.analytic.dispatch import markov_chain
from repairshop.analytic.fits.shape_change import anchor_of
from repairshop.analytic.fits.stand_ins import shape_of
from repairshop.analytic.laws.phases import phases_of
from repairshop.analytic.settings import FIT, INSENSITIVE, Settings
from repairshop.errors import (
    ModelError,
    NoSteadyStateError,
    RepairShopError,
    TooLargeError,
    UnsupportedError,
)
from repairshop.experiments.slopes.followed import Followed, row_of
from repairshop.experiments.slopes.stencils import Sides, sides
from repairshop.model.expressions import Floats
from repairshop.model.laws import Law
from repairshop.model.measures.built_in import variable_names
from repairshop.model.model import Model, scope_of
from repairshop.results import Solution

# Relative steps. They are no round numbers, so that no count lands on another whole one.
REFILLED, SOLVED, REFITTED = 1.0471975512e-5, 1.0471975512e-4, 0.020943951
LEAST, LEAST_FROM_0 = 1e-13, 1e-25
ROUNDING = 4e-16
_GAP = "_gap_of_{}"

Read = Callable[[Model], tuple[Floats, Floats]]


def moved(model: Model, name: str, step: float) -> Model:
    value = model.parameters[name]
    return model.with_parameters(**{name: value + step * (abs(value) or 1)})


class Nearby:
    """Each derivative is an array along `names`, for a step as large as the parameter."""

    def __init__(self, model: Model, what: Followed, max_states: int, method: str = "auto") -> None:
        self.model, self._what, self._max_states = model, what, max_states
        self.centre = self._solution(model, Settings(method, max_states))
        self.formulas = {name: x for name, x in model.formulas.items() if name in self.centre}
        self.constants, self._near_one = scope_of(model), what.near_one(self.centre)
        self._measures = [m for m in self.centre if m not in model.formulas]
        self.names = [*self._measures, *model.parameters]
        self._averages = dict(self._gap_averages())
        # A measure that is all but a whole number has lost the digits of its distance from it.
        self._followed = [
            _GAP.format(m) if _GAP.format(m) in self._averages else m for m in self._measures
        ]
        is_other = self._averages or (self.centre.phases and not what.is_steady)
        self._base = self._solved(model) if is_other else self._in_order(self.centre)
        self.gaps = {
            m: (round(self.centre[m]), float(x))
            for m, followed, x in zip(self._measures, self._followed, self._base, strict=True)
            if m != followed or m in self._near_one
        }
        self._layout, self._adjoint = Layout(self._plain(model), self._purpose, max_states), None
        # An insensitive solution would need the phases that it does without.
        if what.is_steady and self.centre.method != INSENSITIVE:
            with suppress(UnsupportedError, TooLargeError):
                self._adjoint = Adjoint(markov_chain(self._layout))
        self.fitted: list[str] = []
        """The parameters whose least change takes away an exact method."""

    def is_threshold(self, name: str) -> bool:
        """Whether the least change makes a condition or a count of the rules another one."""
        for step in (1e-11, -1e-11):
            try:
                near = moved(self.model, name, step)
            except ModelError:
                continue
            changed = {n for n, x in near.parameters.items() if x != self.model.parameters[n]}
            rules = (x for x in near.shop.rules if not changed.isdisjoint(x.parameters))
            if any(rule.type is not float for rule in rules):
                try:
                    self._layout.refilled(near)
                except UnsupportedError:
                    return True
        return False

    def derivatives(self, name: str) -> tuple[Sides, str]:
        """And their source: "adjoint", "differences" or "fits"."""
        with suppress(RepairShopError):
            return self._sides(name, REFILLED, self._to_first_order), "adjoint"
        if self.centre.exact and not all(map(self._is_exact, self._valid(name, SOLVED))):
            self.fitted.append(name)
            if self.centre.method == INSENSITIVE:
                return self._on_fits.derivatives(name)
            return self._by_new_fits(name), "fits"
        if self.centre.phases:
            shapes = [self._shapes(x) for x in (self.model, *self._valid(name, 1e-9))]
            kept = [[*map(anchor_of, x)] == [*map(anchor_of, shapes[0])] for x in shapes[1:]]
            if not all(kept) and (not any(kept) or shapes[0] in shapes[1:]):
                return self._by_new_fits(name), "fits"
            if shapes.count(shapes[0]) < len(shapes):
                return self._sides(name, REFILLED, self._on_the_same_fits), "differences"
        return self._sides(name, SOLVED, self._on_the_same_fits), "differences"

    @cached_property
    def _on_fits(self) -> "Nearby":
        return Nearby(self.model, self._what, self._max_states, FIT)

    @property
    def _purpose(self) -> Purpose:
        part, *_ = self._what.quantities.parts(self.model, self.constants)
        if part.question.topic == "reliability":
            return "first outage"
        return "steady state" if part.is_steady else "over time"

    def _is_exact(self, near: Model) -> bool:
        """It can need a fit if a balance is upset, or if a law is no longer of phase type."""
        here, there = (
            sum(phases_of(law) is None for _, law in x.shop.laws()) for x in (self.model, near)
        )
        if there <= (0 if self.centre.method == INSENSITIVE else here):
            return True
        with suppress(NoSteadyStateError):
            return self._solution(self._plain(near), Settings(max_states=self._max_states)).exact
        return True

    def _sides(self, name: str, step: float, read: Read) -> Sides:
        here = np.array([*self.model.parameters.values()])

        def changes(step: float) -> tuple[Floats, Floats]:
            change, noise = read(near := moved(self.model, name, step))
            there = np.array([near.parameters[n] for n in self.model.parameters])
            change = np.append(change, there - here)
            noise = np.append(noise, ROUNDING * abs(there) * (there != here))
            # The step itself is rounded, which matters to a measure that is steep in it.
            return change, noise + ROUNDING * abs(change / step) * bool(self.model.parameters[name])

        return sides(changes, step, LEAST if self.model.parameters[name] else LEAST_FROM_0)

    def _to_first_order(self, near: Model) -> tuple[Floats, Floats]:
        if self._adjoint is None:
            raise UnsupportedError("The shop is no Markov chain.")
        if not self._adjoint.suits(chain := markov_chain(self._layout.refilled(self._plain(near)))):
            raise UnsupportedError("The states or the moves differ.")
        change, noise = self._adjoint.changes(chain)
        return self._in_order(change), abs(self._in_order(noise))

    def _on_the_same_fits(self, near: Model) -> tuple[Floats, Floats]:
        if [*map(anchor_of, self._shapes(near))] != [*map(anchor_of, self._shapes(self.model))]:
            raise ModelError("A law needs a new fit.")
        try:
            found = self._solved(near)
        except NoSteadyStateError as error:
            raise ModelError(str(error)) from None
        return found - self._base, self._what.rounding * np.maximum(abs(found), abs(self._base))

    def _by_new_fits(self, name: str) -> Sides:
        """Fits jitter, so the step is wide. The numbers of the shop show where it has a kink."""
        here = [*_numbers(self.model.shop)]

        def inputs(near: Model) -> tuple[Floats, Floats]:
            there = np.array([*_numbers(near.shop)])
            return there - here, 4 * ROUNDING * abs(there)

        tangents, count = self._sides(name, REFILLED, inputs), len(here)
        found: list[Floats | None] = []
        for sign, tangent in zip((-1, 1), tangents, strict=True):
            found.append(None)
            for step in sign * REFITTED / 4.0 ** np.arange(3) if tangent is not None else ():
                assert tangent is not None
                with suppress(ModelError):
                    near = moved(self.model, name, step)
                    if np.allclose(inputs(near)[0] / step, tangent[:count], rtol=0.1, atol=1e-9):
                        slopes = (self._solved(near) - self._base) / step
                        found[-1] = np.append(slopes, tangent[count:])
                        break
        usable = [x for x in found if x is not None]
        if all(x is not None for x in tangents) and np.array_equal(*tangents) and usable:  # type: ignore[arg-type]
            return Sides(*[np.mean(usable, axis=0)] * 2)
        none = np.full(len(self.names), math.nan)
        return Sides(
            *(
                none if x is None and t is not None else x
                for x, t in zip(found, tangents, strict=True)
            )
        )

    def _valid(self, name: str, step: float) -> Iterator[Model]:
        for signed in (step, -step):
            with suppress(ModelError):
                yield moved(self.model, name, signed)

    def _shapes(self, model: Model) -> list[Law]:
        """Of the laws that are fitted. A new mean only rescales a fit."""
        return [shape_of(law) for key, law in model.shop.laws() if key in self.centre.phases]

    def _solved(self, near: Model) -> Floats:
        settings = Settings(max_states=self._max_states, orders=self.centre.phases)
        return self._in_order(self._solution(self._plain(near), settings))

    def _solution(self, model: Model, settings: Settings) -> Solution:
        return self._what.quantities.solve(model, scope_of(model), settings)

    def _plain(self, model: Model) -> Model:
        """With the gaps as averages, and without the formulas, which may fail a step away."""
        if self._what.quantities.named:  # which may be the average of a formula
            return model
        changes = {"averages": {**model.averages, **self._averages}, "formulas": {}}
        return model.model_copy(update=changes)

    def _in_order(self, measures: Mapping[str, float]) -> Floats:
        return row_of(measures, self._followed, self._near_one)

    def _gap_averages(self) -> Iterator[tuple[str, str]]:
        shop = self.model.shop
        texts = {name: name for name in variable_names(shop)} | dict(self.model.averages)
        if shop.machines and shop.repair.crew:
            texts["utilization"] = f"in_repair / {shop.repair.crew}"
        if shop.has_up:
            texts["unavailability"] = "1 - up"
        for name in [m for m in self._measures if m in texts and math.isfinite(self.centre[m])]:
            whole = round(self.centre[name])
            if abs(self.centre[name] - whole) < 1e-5 * abs(whole):
                yield _GAP.format(name), f"({texts[name]}) - {whole}"


def _numbers(value: Any) -> Iterator[float]:
    if isinstance(value, int | float):
        yield float(value)
    elif isinstance(value, BaseModel):
        yield from _numbers(dict(value))
    elif isinstance(value, Mapping | list | tuple):
        for item in value.values() if isinstance(value, Mapping) else value:
            yield from _numbers(item)
