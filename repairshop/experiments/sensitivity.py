"""`sensitivity`: how fast each measure moves with each parameter."""

import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress

from repairshop.analytic.chains.adjoint import Adjoint
from repairshop.analytic.chains.state_layout import Layout
from repairshop.analytic.dispatch import markov_chain
from repairshop.analytic.fits.shape_change import anchor_of
from repairshop.analytic.fits.stand_ins import shape_of
from repairshop.analytic.settings import MAX_STATES, Settings
from repairshop.analytic.solve import solve, solve_with
from repairshop.errors import (
    ModelError,
    OptionError,
    RepairShopError,
    TooLargeError,
    UnsupportedError,
)
from repairshop.experiments.thresholds import is_at_threshold
from repairshop.model.laws import Law
from repairshop.model.model import Model, as_model
from repairshop.model.shop import Shop
from repairshop.results import Question, Solution
from repairshop.results.slopes import Sensitivity, Slope
from repairshop.text import listing, show, suggest

# Relative steps. They are no round numbers, so that no count lands on another whole one.
_REFILLED, _SOLVED, _REFITTED = 1.0471975512e-5, 1.0471975512e-4, 0.020943951
_NONE = "The model has no continuous parameter. Give its rates names in [parameters]."

Measures = Mapping[str, float]


def sensitivity(
    model: Model | Shop,
    *,
    of: str | Iterable[str] | None = None,
    by: str | Iterable[str] | None = None,
    max_states: int = MAX_STATES,
) -> Sensitivity:
    """The derivative and the elasticity of steady-state measures by continuous parameters.

    `result["mu", "cost"].elasticity` is the change of the cost in percent, for 1% more of `mu`.

    Args:
        of: Measures or formulas. The default is all.
        by: Parameters. The default is all that are continuous, which counts are not, nor
            a threshold at which a rule jumps.
    """
    model = as_model(model)
    measures, asked = _chosen("of", of, model.measures), _chosen("by", by, model.parameters)
    sides = {name: _sides(model, name) for name in asked if not _is_whole(model, name)}
    parameters = [name for name in sides if sides[name]]
    if whole := [name for name in asked if by is not None and name not in parameters]:
        raise OptionError(
            f"by has {listing(whole)}, which must be whole or cannot change alone. Use sweep for "
            "a count."
        )
    if not parameters:
        raise OptionError(_NONE)
    centre, adjoint = solve(model, max_states=max_states), None
    layout, notes = Layout(model, "steady state", max_states), []
    if steps := [x for x in parameters if is_at_threshold(layout, sides[x])]:
        notes.append(
            f"There is no derivative by {listing(steps)}: at the present value, a rule or an "
            "average jumps, bends or needs a whole number. Use sweep for that."
        )
        parameters = [name for name in parameters if name not in steps]
        if by is not None or not parameters:
            raise OptionError(notes[0] if by is not None else f"{_NONE} {notes[0]}")
    with suppress(UnsupportedError, TooLargeError):
        adjoint = Adjoint(markov_chain(layout))

    def to_first_order(near: Model) -> Measures:
        if adjoint is None or not adjoint.suits(chain := markov_chain(layout.refilled(near))):
            raise UnsupportedError("The states or the moves differ.")
        return adjoint.measures(chain)

    def solved(near: Model) -> Measures:
        return solve_with(near, Question(), Settings(max_states=max_states, orders=centre.phases))

    def on_the_same_fits(near: Model) -> Measures:
        if list(map(anchor_of, _shapes(near, centre))) != anchors:
            raise ModelError("A law needs a new fit.")
        return solved(near)

    anchors = list(map(anchor_of, _shapes(model, centre)))
    entries, differenced, refitted = {}, [], []
    for name in parameters:
        try:
            if adjoint is None:
                raise UnsupportedError("The shop is no Markov chain.")
            slopes = _central(model, name, _REFILLED, to_first_order)
        except RepairShopError:
            differenced.append(name)
            reshaped = _shapes(model, centre) != _shapes(sides[name][0], centre)
            step = _REFILLED if reshaped else _SOLVED
            try:
                slopes = _differences(model, name, step, on_the_same_fits, centre)
            except ModelError:
                refitted.append(name)
                slopes = _differences(model, name, _REFITTED, solved, centre)
        if jumps := [m for m in measures if math.isnan(slopes[m]) and not math.isnan(centre[m])]:
            notes.append(f"There is no derivative of {listing(jumps)} by {name}: there is a jump.")
        for m in measures:
            share = slopes[m] * model.parameters[name] / centre[m] if centre[m] else math.nan
            entries[name, m] = Slope(slopes[m] + 0.0, share + 0.0)

    if differenced:
        notes.append(f"By {listing(differenced)}, these are differences of nearby solutions.")
    if not centre.exact:
        notes.append("The solutions are approximate, and so are their derivatives.")
    if refitted:
        notes.append(
            f"A change of {listing(refitted)} needs a new fit, so its step is as large as 2%."
        )
    return Sensitivity(
        model=model,
        entries=entries,
        question=Question(heads=("parameter", "measure")),
        solution=centre,
        method="differences"
        if differenced == parameters
        else "adjoint" + " and differences" * bool(differenced),
        notes=tuple(notes),
        warnings=centre.warnings,
    )


def _chosen(option: str, given: str | Iterable[str] | None, known: Iterable[str]) -> list[str]:
    if given is None:
        return list(known)
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for name in names or [""]:
        if not isinstance(name, str) or name not in known:
            raise OptionError(f"{option} is {show(name)}. {suggest(str(name), known)}")
    return list(dict.fromkeys(names))


def _moved(model: Model, name: str, step: float) -> Model:
    value = model.parameters[name]
    return model.with_parameters(**{name: value + step * (abs(value) or 1)})


def _is_whole(model: Model, name: str) -> bool:
    search = model.optimize
    return bool(search and name in search.vary and search.vary[name].integer)


def _sides(model: Model, name: str) -> list[Model]:
    """The model a step above and a step below, as far as those are valid."""
    found = []
    for signed in (_SOLVED, -_SOLVED):
        with suppress(ModelError):
            found.append(_moved(model, name, signed))
    return found


def _shapes(model: Model, centre: Solution) -> list[Law]:
    """Of the laws that are fitted. A new mean only rescales a fit."""
    return [shape_of(law) for key, law in model.shop.laws() if key in centre.phases]


def _central(
    model: Model, name: str, step: float, measures: Callable[[Model], Measures]
) -> Measures:
    lower, upper = _moved(model, name, -step), _moved(model, name, step)
    width, below, above = (
        upper.parameters[name] - lower.parameters[name],
        measures(lower),
        measures(upper),
    )
    return {m: (above[m] - below[m]) / width for m in above}


def _differences(
    model: Model, name: str, step: float, measures: Callable[[Model], Measures], centre: Measures
) -> Measures:
    """Central, or where one side is refused, to the other."""
    with suppress(ModelError):
        return _central(model, name, step, measures)
    with suppress(ModelError):
        return _one_sided(model, name, step, measures, centre)
    return _one_sided(model, name, -step, measures, centre)


def _one_sided(
    model: Model, name: str, step: float, measures: Callable[[Model], Measures], centre: Measures
) -> Measures:
    """Of the second order. It is NaN for a measure that jumps as the parameter leaves its bound."""
    near, far = _moved(model, name, step), _moved(model, name, 2 * step)
    width, one, two = far.parameters[name] - model.parameters[name], measures(near), measures(far)

    def slope(at_0: float, at_1: float, at_2: float) -> float:
        jumps = abs(at_1 - at_0) > 10 * abs(at_2 - at_1) + 1e-7 * max(abs(at_0), abs(at_1))
        return math.nan if jumps else (4 * at_1 - 3 * at_0 - at_2) / width

    return {m: slope(centre[m], one[m], two[m]) for m in one}
