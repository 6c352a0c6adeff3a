"""`validate`: does the simulation agree with the exact solution?"""

from collections.abc import Mapping
from typing import Any

from repairshop.analytic.methods import MAX_STATES, Settings
from repairshop.checks import check_share
from repairshop.errors import OptionError
from repairshop.model.chain import Chain
from repairshop.model.model import Model
from repairshop.model.shop import Shop
from repairshop.results import Comparison, Question, Times, Validation
from repairshop.sim.options import MAX_EVENTS, Options, Seed, seed_from
from repairshop.sim.sample import Key, Sample
from repairshop.sim.studies import study_of
from repairshop.sim.studies.base import too_wide
from repairshop.sim.subjects import as_subject
from repairshop.sim.subjects.watch import Simulator
from repairshop.sim.workers import Workers
from repairshop.text import listing, show
from repairshop.validation.budget import alphas_for
from repairshop.validation.reference import exact_values
from repairshop.validation.verdicts import agrees_by_floor, compare


def validate(
    model: Model | Shop | Simulator,
    *,
    at: Times = None,
    reliability: bool = False,
    against: Model | Shop | Chain | Mapping[str, Any] | None = None,
    rng: Seed = None,
    tolerance: float = 0.05,
    perturb: Mapping[str, float | str] | None = None,
    precision: float | None = None,
    replications: int | None = None,
    horizon: float | None = None,
    warmup: float | None = None,
    max_events: int = MAX_EVENTS,
    method: str = "auto",
    max_states: int = MAX_STATES,
    phases: int | None = None,
    workers: int | None = None,
    engine: str = "simpy",
    progress: bool = False,
) -> Validation:
    """Solve a model, simulate it, and give each measure a verdict.

    It is `disagree` if the exact value lies outside the simulated interval, `agree` if it lies
    inside a narrow one, and otherwise `inconclusive`. On a correct model the chance of any
    `disagree` in the whole report is at most 1%. An approximate solution is allowed its error.

    Args:
        at: Compare the values at these times, instead of the steady state.
        reliability: Compare `mttf` instead, and with `at` the reliability at those times.
        against: Where the exact values come from: a `Chain`, a shop or a model, or known values
            by name. The default is the model itself. A function needs one.
        tolerance: An interval is narrow if its half-width is at most this share of the value.
        perturb: Parameters to change on the simulated side only, to see what the check detects.
        precision: Run until the intervals are this narrow. The default is the tolerance.

    The other arguments are those of `simulate` and `solve`.
    """
    check_share("tolerance", tolerance)
    if not isinstance(reliability, bool):
        raise OptionError(f"reliability is {show(reliability)}. It must be True or False.")
    question = Question.checked("reliability" if reliability else "measures", at)
    options = Options(
        seed=seed_from(rng),
        precision=precision,
        replications=replications,
        horizon=horizon,
        warmup=warmup,
        max_events=max_events,
        workers=workers,
        engine=engine,
    )
    subject = as_subject(model, engine)
    model = subject.model
    if against is None and not isinstance(model, Model):
        raise OptionError("A function needs against: a Chain, or a dict of known values.")
    against, notes = model if against is None else against, []
    if perturb is not None and perturb != {}:
        subject = as_subject(_perturbed(model, perturb), engine)
        notes.append(_changes(model, subject.model))
    settings = Settings(method, max_states, phases)
    exact, errors, solution, unmatched = exact_values(against, subject, question, settings)

    target, rows = precision or tolerance, dict[Key, Comparison]()

    def judge(sample: Sample) -> list[Key]:
        chances = dict.fromkeys(sample.values, min(alphas.values())) | alphas
        estimates, floors = sample.intervals(chances, study.unsettled), sample.floors()
        for key, value in exact.items():
            rows[key] = compare(value, estimates[key], tolerance, floors[key], errors.get(key, 0))
        if any(row.verdict == "disagree" for row in rows.values()) or study.unsettled == 1:
            return []
        if study.unsettled:  # more replications cannot narrow the allowance for a short warm-up
            estimates = sample.intervals(chances)
        return too_wide(sample, estimates, target, sizes=exact)

    with Workers(workers, progress=progress) as pool:
        study = study_of(subject, question, options, pool, wary=True)
        alphas = alphas_for(exact, study)
        sample = study.run(judge)

    report = study.report(sample, target)
    report["notes"] = (*notes, *unmatched, *report["notes"])
    if solution is not None and not solution.exact:
        report["warnings"] = (*solution.warnings, *report["warnings"])
    if by_floor := [key for key, row in rows.items() if agrees_by_floor(row, tolerance)]:
        report["notes"] += (
            "Near zero, and so checked in absolute and not in relative terms: "
            f"{question.describe(by_floor)}.",
        )
    return Validation(
        model=model,
        entries=question.gather(rows),
        tolerance=tolerance,
        reference=None if isinstance(against, Mapping) else against,
        solution=solution,
        errors=question.gather(errors),
        **report,
    )


def _perturbed(model: object, perturb: Mapping[str, float | str]) -> Model:
    if not isinstance(perturb, Mapping):
        raise OptionError(f'perturb is {show(perturb)}. It must be a dict, such as {{"mu": 3.3}}.')
    if not isinstance(model, Model):
        raise OptionError("perturb changes a model's parameters, and a function has none.")
    return model.with_parameters(**perturb)


def _changes(model: Model, simulated: Model) -> str:
    changes = [
        f"{name} = {show(value)} instead of {show(model.parameters[name])}"
        for name, value in simulated.parameters.items()
        if value != model.parameters[name]
    ]
    return f"The simulated side has {listing(changes) or 'the same parameters'}."
