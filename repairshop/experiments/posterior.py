"""`posterior`: what logs say about the time laws, carried through the solver to every measure."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from repairshop.analytic.chains.rate_batch import Batch
from repairshop.analytic.settings import MAX_STATES
from repairshop.analytic.solve import solve
from repairshop.checks import check_whole
from repairshop.errors import OptionError, RepairShopError, UnsupportedError
from repairshop.experiments.evidence.evidence import Evidence
from repairshop.experiments.evidence.links import LinkedLaw, Links
from repairshop.experiments.evidence.rates import check_rates
from repairshop.experiments.family import Designs, Family, reason
from repairshop.fitting.logs.log import Log, Source
from repairshop.jobs.workers import Workers
from repairshop.model.expressions import Floats, check_names, evaluate, is_condition
from repairshop.model.expressions.grammar import ExpressionError
from repairshop.model.functions import parameters_of
from repairshop.model.model import Model, document_of, unit_of
from repairshop.results.posteriors import Credible, Posterior
from repairshop.sim.conventions.streams import Seed, seed_from
from repairshop.text import counted, listing, shorten, show

MAX_DRAWS = 1_000_000
_OTHER_UNIT = 20  # a factor between a rate and its log's that is more likely a slip than news


def posterior(
    model: Designs,
    data: Mapping[str, "Log | Source"] | None = None,
    *,
    prior: Mapping[str, tuple[float, float | str]] | None = None,
    probability: str | Iterable[str] = (),
    draws: int | None = None,
    max_states: int = MAX_STATES,
    rng: Seed = None,
    workers: int | None = None,
    progress: bool = False,
) -> Posterior:
    """Posterior means and credible intervals of the steady state, given logs of some times.

    `model` has parameters, or is a function from parameters to a shop or a `Chain`.
    `data` has a log for each parameter that is the rate of an exponential time, or that sets a
    Weibull, lognormal or gamma law. The log of one parameter of a law updates its other one too.
    `prior` has the shape and the rate of a parameter's gamma prior.
    If the model has a unit, the logs are converted to it, and a prior's rate may be a duration.
    `probability` has conditions, such as "availability >= 0.98", whose chance is wanted.
    There are 4,000 `draws` by default, 400 if they must be solved one by one, and 100 if each
    needs its own fit by phases.
    """
    if draws is not None:
        check_whole("draws", draws, 100, MAX_DRAWS)
    if workers is not None:
        check_whole("workers", workers, 1)
    data, prior = {} if data is None else data, prior or {}
    if not (isinstance(data, Mapping) and isinstance(prior, Mapping) and (data or prior)):
        raise OptionError("posterior needs a log for at least one parameter: --data PARAMETER=LOG.")
    family, seed = Family(model, [*data, *prior]), seed_from(rng)
    family.check_solvable("posterior", "use fit, and sweep over the interval that it gives")
    links = Links(family, named := [*data, *prior])
    laws = {name: law for name in named if (law := links.law_of(name))}
    rates = [name for name in named if name not in laws]
    if family.model:
        check_rates(family, rates, {x: family.model.parameters[x] or 1 for x in rates})
    evidence = Evidence(data, prior, laws, _unit_of(family, named))
    means = {name: x.value for name, x in evidence.parameters.items()}
    if not family.model:
        check_rates(family, rates, means)
    central = family.at(means)
    conditions = [probability] if isinstance(probability, str) else list(probability)
    plug_in, batch = solve(central, max_states=max_states), None
    constants = family.constants(central, means)
    for text in conditions:
        _check_condition(text, [*constants, *plug_in])

    if isinstance(central, Model) and family.model and document_of(central):
        with suppress(UnsupportedError):
            batch = Batch(central, means, int(max_states))
    refitted = not plug_in.exact and any(law.spread for law in laws.values())
    draws = int(draws or (4000 if batch else 100 if refitted else 400))
    drawn = evidence.draw(draws, seed)
    with Workers(workers, progress) as pool:
        values, solved = _solve_all(family, batch, drawn, max_states, pool, plug_in.exact)
    samples = {name: values[name] for name in (*drawn, *plug_in)}
    notes, warnings = evidence.notes, [*evidence.warnings, *_unit_slips(family, means, laws)]
    if not (exact := plug_in.exact and all(x.exact for x in solved)):
        notes.append("Each solution is an approximation, since a time law is fitted by phases.")
    warnings += plug_in.warnings
    if not plug_in.warnings and (doubts := [x.warnings[0] for x in solved if x.warnings]):
        warnings.append(f"In {counted(len(doubts), 'draw')}, solve warns. One says: {doubts[0]}")
    return Posterior(
        model=family.model or central,
        entries={name: _credible(samples[name], x) for name, x in plug_in.items()},
        notes=tuple(notes),
        warnings=tuple(warnings),
        parameters=evidence.parameters,
        probabilities={text: _chance(text, constants | values) for text in conditions},
        samples=samples,
        draws=draws,
        seed=seed,
        exact=exact,
    )


def _unit_of(family: Family, rates: list[str]) -> str | None:
    """A function shows its unit only in a shop that it has made."""
    with suppress(RepairShopError, ArithmeticError, ValueError):
        return unit_of(family.model or family.at(dict.fromkeys(rates, 1.0)))
    return None


def _check_condition(text: str, known: list[str]) -> None:
    try:
        if not (isinstance(text, str) and is_condition(text)):
            raise ExpressionError('is no comparison, such as "availability >= 0.98".')
        check_names(text, known)
    except ExpressionError as error:
        raise OptionError(f"probability is {show(text)}, which {error}") from None


def _chance(text: str, values: Mapping[str, Any]) -> float:
    try:
        return float(np.mean(evaluate(text, values)))
    except ExpressionError as error:
        raise OptionError(f"probability is {show(text)}, which in some draw {error}") from None


class _Solved(NamedTuple):
    numbers: dict[str, float]
    exact: bool
    warnings: tuple[str, ...]


def _solve_all(
    family: Family,
    batch: Batch | None,
    drawn: Mapping[str, Floats],
    max_states: int,
    pool: Workers,
    quick: bool,
) -> tuple[dict[str, Floats], list[_Solved]]:
    """The parameters and the measures in each draw, and the draws that were solved singly."""
    count = len(next(iter(drawn.values())))
    values, left = dict(drawn), np.arange(count)
    if batch:
        found, sound = batch.measures(drawn)
        values |= {name: np.array(np.broadcast_to(x, count), float) for name, x in found.items()}
        left = np.flatnonzero(sound == 0)
    job = partial(_solve_one, family, max_states, {n: x[left] for n, x in drawn.items()})
    solved = pool.map(job, range(len(left)), events_each=1000 if quick else 5000, doing="Draws")
    for i, one in zip(left, solved, strict=True):
        for name, x in one.numbers.items():
            if name not in values:
                values[name] = np.full(count, np.nan)
            values[name][i] = x
    return values, solved


def _solve_one(family: Family, max_states: int, drawn: Mapping[str, Floats], i: int) -> _Solved:
    point = {name: float(x[i]) for name, x in drawn.items()}
    try:
        solution = solve(model := family.at(point), max_states=max_states)
    except RepairShopError as error:
        where = listing(f"{name} = {x:.4g}" for name, x in point.items())
        raise type(error)(
            f"The posterior reaches {where}, where the model has no answer: "
            f"{reason(error, family.model)} More data, or a firmer prior, would narrow it."
        ) from None
    return _Solved({**point, **parameters_of(model), **solution}, solution.exact, solution.warnings)


def _credible(sample: Floats, plug_in: float) -> Credible:
    method: Any = "hazen" if np.isfinite(sample).all() else "nearest"
    low, high = np.quantile(sample, [0.025, 0.975], method=method).tolist()
    with np.errstate(all="ignore"):
        return Credible(low if np.ptp(sample) == 0 else float(sample.mean()), low, high, plug_in)


def _unit_slips(
    family: Family, means: Mapping[str, float], laws: Mapping[str, LinkedLaw]
) -> list[str]:
    links = [(link, law) for law in laws.values() for link in law.links]
    spreads = {link.name for link, law in links if link is law.spread}
    logarithms = {link.name for link, _ in links if link.linear}
    return [
        f"{shorten(name)} is {given:.4g} in the model, but {mean:.4g} by its posterior. Check that "
        "the log is in the same unit of time as the model's other rates."
        for name, mean in means.items()
        if (given := family.parameters.get(name)) and name not in spreads
        if abs(mean - given if name in logarithms else np.log(mean / given)) > np.log(_OTHER_UNIT)
    ]
