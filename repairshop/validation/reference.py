"""The exact side of a validation, as the very quantities that the simulation estimates."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from repairshop.analytic.first_outage import first_outage
from repairshop.analytic.settings import Settings
from repairshop.analytic.solve import solve_with
from repairshop.errors import OptionError
from repairshop.model.measures.built_in import FIRST_OUTAGE, Kind
from repairshop.model.model import Model, instant_formulas
from repairshop.results import At, Estimate, Question, Solution
from repairshop.results.base import Result
from repairshop.sim.statistics.sample import Key, Sample
from repairshop.sim.subjects.base import Subject
from repairshop.text import counted, listing, shorten, show, suggest

COMPILED = "compiled"


class Reference(NamedTuple):
    """The value of each measure that both sides have, and notes on those that one lacks."""

    values: dict[Key, float]
    errors: dict[Key, float]
    """Empty unless the values are approximate."""
    solution: Solution | None
    notes: list[str]
    sample: Sample | None = None
    """If the values are estimates, what they come from."""
    unsettled: float = 0.0

    def intervals(self, alphas: Mapping[Key, float]) -> dict[Key, Estimate]:
        return self.sample.intervals(alphas, self.unsettled) if self.sample else {}


def check_against(against: object, subject: Subject) -> None:
    if against is None and not isinstance(subject.model, Model):
        raise OptionError("A function needs against: a Chain, or a dict of known values.")
    if isinstance(against, str):
        raise OptionError(
            f"against is {show(against)}. The only name that validate takes is "
            f'"{COMPILED}". In Python it may be a model, a Chain or known values.'
        )


def exact_values(
    against: Any, subject: Subject, question: Question, settings: Settings
) -> Reference:
    if question.topic == "reliability":
        simulated: Collection[str] = FIRST_OUTAGE if question.times else FIRST_OUTAGE[:1]
    else:
        simulated = subject.instant_kinds if question.times else subject.kinds

    if not isinstance(against, Mapping):
        against = solved(against, question, settings)
    if isinstance(against, Result):
        if not isinstance(against, Solution) or against.question != question:
            raise OptionError("against is a result, but not the exact answer to the same question.")
        solution, known = against, as_simulated(against, subject.kinds)
    else:
        solution, known = None, dict(against)
        for name in known.keys() - {*simulated}:
            hint = suggest(str(name), simulated)
            raise OptionError(f"against has {shorten(str(name))}, which is not simulated. {hint}")
    if not (common := [name for name in simulated if name in known]):
        raise OptionError(
            "The two sides have no measure of the same name. "
            f"The simulation has {listing(simulated) or 'none'}, "
            f"and the other has {listing(known) or 'none'}."
        )

    lacking = {
        "exact value": [name for name in simulated if name not in known],
        "simulated value": [name for name in known if name not in simulated],
    }
    notes = [f"Not checked, for want of any {a}: {listing(b)}." for a, b in lacking.items() if b]
    values = {key: x for m in common for key, x in _flat(m, known[m], question).items()}
    if solution is None or solution.exact:
        return Reference(values, {}, solution, notes)
    spread = _errors_as_simulated(solution, subject.kinds)
    errors = {key: x for m in common for key, x in _flat(m, spread[m], question).items()}
    approximate = (
        "The reference is approximate, so each verdict allows for its error. A measure whose error "
        "is above the tolerance cannot agree."
    )
    return Reference(values, errors, solution, [approximate, *solution.notes, *notes])


def solved(model: Any, question: Question, settings: Settings) -> Solution:
    if question.topic == "reliability":
        return first_outage(model, question, settings)
    return solve_with(model, question, settings)


def as_simulated(solution: Solution, kinds: Mapping[str, Kind]) -> dict[str, Any]:
    """At given times a simulation has rates as averages since time 0, in its formulas too."""
    if not solution.average:
        return dict(solution)
    model = solution.model
    kinds = {**kinds, **model.measures} if isinstance(model, Model) else kinds
    passed = np.where(np.asarray(solution.at), 1.0, np.nan)
    values = {
        name: solution.average[name] * passed if kinds.get(name) is Kind.RATE else value
        for name, value in solution.items()
    }
    return values | (instant_formulas(model, values) if isinstance(model, Model) else {})


def _errors_as_simulated(solution: Solution, kinds: Mapping[str, Kind]) -> dict[str, Any]:
    """The errors of those values. In a formula, what each of its measures can do adds up."""
    if not solution.average:
        return dict(solution.errors)
    values = as_simulated(solution, kinds)
    errors = dict.fromkeys(values, 0.0)
    for name in (name for name in values if name not in solution.model.formulas):
        moved = replace(
            solution,
            entries={**solution, name: solution[name] + solution.errors[name]},
            average={
                **solution.average,
                name: solution.average[name] + solution.average_errors[name],
            },
        )
        for other, value in as_simulated(moved, kinds).items():
            errors[other] += np.nan_to_num(abs(value - values[other]))
    return errors


def _flat(name: str, value: Any, question: Question) -> dict[Key, float]:
    timeless = not question.times or name == "mttf"
    shape = () if timeless else np.shape(question.at)  # type: ignore[arg-type]
    try:
        numbers = np.asarray(value)
        if numbers.dtype.kind in "US" or value is None or numbers.shape != shape:
            raise TypeError
        floats = numbers.astype(float).ravel().tolist()
    except (TypeError, ValueError):
        wanted = (
            f"a list of {counted(shape[0], 'number')}, one for each time" if shape else "a number"
        )
        raise OptionError(f"against has {name} as {show(value)}. It must be {wanted}.") from None
    if name != "mttf" and any(map(math.isinf, floats)):
        raise OptionError(f"against has {name} as {show(value)}. Only mttf can be infinite.")
    if timeless:
        return {name: floats[0]}
    return {At(name, time): x for time, x in sorted(zip(question.given, floats, strict=True))}
