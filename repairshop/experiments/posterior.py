"""`posterior`: what logs say about the rates, carried through the solver to every measure."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

from repairshop.analytic.chains.rate_batch import Batch
from repairshop.analytic.settings import MAX_STATES
from repairshop.analytic.solve import solve
from repairshop.checks import check_whole
from repairshop.errors import OptionError, RepairShopError, UnsupportedError
from repairshop.experiments.family import Designs, Family, reason
from repairshop.experiments.rates import Evidence, check_rates
from repairshop.fitting.logs.log import Log, Source
from repairshop.jobs.workers import Workers
from repairshop.model.expressions import Floats, check_names, evaluate, is_condition
from repairshop.model.expressions.grammar import ExpressionError
from repairshop.model.functions import parameters_of
from repairshop.model.model import Model, document_of, unit_of
from repairshop.results.posteriors import Credible, Posterior, Rate
from repairshop.sim.conventions.streams import Seed, seed_from
from repairshop.text import listing, shorten, show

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
    """Posterior means and credible intervals of the steady state, given logs of some rates.

    `model` has parameters, or is a function from parameters to a shop or a `Chain`.
    `data` has a log for each rate parameter, and `prior` the shape and the rate of its gamma prior.
    If the model has a unit, the logs are converted to it, and a prior's rate may be a duration.
    `probability` has conditions, such as "availability >= 0.98", whose chance is wanted.
    There are 4,000 `draws` by default, or 400 if they must be solved one by one.
    """
    if draws is not None:
        check_whole("draws", draws, 100, MAX_DRAWS)
    if workers is not None:
        check_whole("workers", workers, 1)
    data, prior = {} if data is None else data, prior or {}
    if not (isinstance(data, Mapping) and isinstance(prior, Mapping) and (data or prior)):
        raise OptionError("posterior needs a log for at least one rate: --data PARAMETER=LOG.")
    family, seed = Family(model, [*data, *prior]), seed_from(rng)
    family.check_solvable("posterior", "use fit, and sweep over the interval that it gives")
    if family.model:
        check_rates(family, {x: family.model.parameters[x] or 1 for x in (*data, *prior)})
    evidence = Evidence(data, prior, _unit_of(family, [*data, *prior]))
    means = {name: rate.value for name, rate in evidence.rates.items()}
    if not family.model:
        check_rates(family, means)
    central = family.at(means)
    conditions = [probability] if isinstance(probability, str) else list(probability)
    plug_in, batch = solve(central, max_states=max_states), None
    constants = family.constants(central, means)
    for text in conditions:
        _check_condition(text, [*constants, *plug_in])

    if isinstance(central, Model) and family.model and document_of(central):
        with suppress(UnsupportedError):
            batch = Batch(central, means, int(max_states))
    draws = int(draws or (4000 if batch else 400))
    drawn = _draw(evidence.rates, draws, seed)
    with Workers(workers, progress) as pool:
        values, exact = _solve_all(family, batch, drawn, max_states, pool)
    samples = {name: values[name] for name in (*drawn, *plug_in)}
    notes = evidence.notes
    if not (exact := exact and plug_in.exact):
        notes.append("Each solution is an approximation, since a time law is fitted by phases.")
    return Posterior(
        model=family.model or central,
        entries={name: _credible(samples[name], x) for name, x in plug_in.items()},
        notes=tuple(notes),
        warnings=(*evidence.warnings, *_unit_slips(family.parameters, means), *plug_in.warnings),
        parameters=evidence.rates,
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


def _draw(rates: Mapping[str, Rate], count: int, seed: int) -> dict[str, Floats]:
    """A Latin hypercube: each rate's draws cover its quantiles evenly, in an order of their own."""
    rng, drawn = np.random.default_rng(seed), {}
    for name, x in sorted(rates.items()):
        quantiles = (rng.permutation(count) + rng.random(count)) / count
        # A shape far below 1 gives draws that round to 0, and a rate of 0 is another model.
        drawn[name] = np.maximum(stats.gamma.ppf(quantiles, x.shape) / x.rate, 1e-30 * x.value)
    return {name: drawn[name] for name in rates}


def _solve_all(
    family: Family, batch: Batch | None, drawn: Mapping[str, Floats], max_states: int, pool: Workers
) -> tuple[dict[str, Floats], bool]:
    """The parameters and the measures in each draw, and whether all are exact."""
    count = len(next(iter(drawn.values())))
    values, left = dict(drawn), np.arange(count)
    if batch:
        found, sound = batch.measures(drawn)
        values |= {name: np.array(np.broadcast_to(x, count), float) for name, x in found.items()}
        left = np.flatnonzero(sound == 0)
    job = partial(_solve_one, family, max_states, {n: x[left] for n, x in drawn.items()})
    solved = pool.map(job, range(len(left)), events_each=1000, doing="Draws")
    for i, (numbers, _) in zip(left, solved, strict=True):
        for name, x in numbers.items():
            if name not in values:
                values[name] = np.full(count, np.nan)
            values[name][i] = x
    return values, all(exact for _, exact in solved)


def _solve_one(
    family: Family, max_states: int, drawn: Mapping[str, Floats], i: int
) -> tuple[dict[str, float], bool]:
    point = {name: float(x[i]) for name, x in drawn.items()}
    try:
        solution = solve(model := family.at(point), max_states=max_states)
    except RepairShopError as error:
        where = listing(f"{name} = {x:.4g}" for name, x in point.items())
        raise type(error)(
            f"The posterior reaches {where}, where the model has no answer: "
            f"{reason(error, family.model)} More data, or a firmer prior, would narrow it."
        ) from None
    return {**point, **parameters_of(model), **solution}, solution.exact


def _credible(sample: Floats, plug_in: float) -> Credible:
    method: Any = "hazen" if np.isfinite(sample).all() else "nearest"
    low, high = np.quantile(sample, [0.025, 0.975], method=method).tolist()
    with np.errstate(all="ignore"):
        return Credible(low if np.ptp(sample) == 0 else float(sample.mean()), low, high, plug_in)


def _unit_slips(parameters: Mapping[str, float], means: Mapping[str, float]) -> list[str]:
    return [
        f"{shorten(name)} is {given:.4g} in the model, but {mean:.4g} by its posterior. Check that "
        "the log is in the same unit of time as the model's other rates."
        for name, mean in means.items()
        if (given := parameters.get(name))
        if not 1 / _OTHER_UNIT < mean / given < _OTHER_UNIT
    ]
