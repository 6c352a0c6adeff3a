"""`simulate`: estimates with 95% intervals."""

from repairshop.model.model import Model
from repairshop.model.shop import Shop
from repairshop.model.twin import twin_if_asked
from repairshop.results import Estimate, Question, Simulation, Times
from repairshop.results.versus import beside
from repairshop.sim.options import MAX_EVENTS, Options, Seed, seed_from
from repairshop.sim.sample import Key, Sample
from repairshop.sim.studies import study_of
from repairshop.sim.studies.base import too_wide
from repairshop.sim.subjects import as_subject
from repairshop.sim.subjects.watch import Simulator
from repairshop.sim.workers import Workers

PRECISION = 0.05


def simulate(
    model: Model | Shop | Simulator,
    *,
    at: Times = None,
    rng: Seed = None,
    precision: float | None = None,
    replications: int | None = None,
    horizon: float | None = None,
    warmup: float | None = None,
    max_events: int = MAX_EVENTS,
    workers: int | None = None,
    engine: str = "simpy",
    versus_exponential: bool = False,
    progress: bool = False,
) -> Simulation:
    """Estimate every measure, with a 95% interval, from independent replications.

    Args:
        model: A shop with any time laws, a model from `load`, or a SimPy model of your own as a
            function of `(env, rng, watch)`.
        at: A time, or a list of times. If left out, the result is the steady state. Otherwise
            state measures are taken at each instant, and rates as averages since time 0.
        rng: A seed, or a NumPy generator to draw one from. The result shows the seed.
        precision: Run until each half-width is at most this share of its value. Default 0.05.
        replications: Run exactly this many instead.
        horizon: The length of a replication, its warm-up included. Chosen if left out.
        warmup: The time cut from the start of each. Found by MSER if left out.
        max_events: The cap on a run to a precision. If it is reached, `converged` is false.
        workers: Processes to use; all cores if left out. The result does not depend on it.
        engine: "simpy".
        versus_exponential: Also simulate the shop with exponential times of the same means. That
            result is in `exponential`, and beside this one in the rows.
        progress: Show a progress bar on standard error, if that is a terminal.
    """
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
    question, twin = Question.checked("measures", at), twin_if_asked(model, versus_exponential)
    return estimate(model, question, options, progress=progress, twin=twin)


def estimate(
    model: object, question: Question, options: Options, *, progress: bool, twin: object = None
) -> Simulation:
    """Answer any question by simulation."""
    if twin:
        return beside(*(estimate(m, question, options, progress=progress) for m in (model, twin)))
    subject, precision = as_subject(model, options.engine), options.precision or PRECISION

    def intervals(sample: Sample) -> dict[Key, Estimate]:
        return sample.intervals(dict.fromkeys(sample.values, 0.05))

    with Workers(options.workers, progress=progress) as pool:
        study = study_of(subject, question, options, pool)
        sample = study.run(lambda seen: too_wide(seen, intervals(seen), precision, seen.values))
    estimates, report = intervals(sample), study.report(sample, precision)
    by_floor = [
        key
        for key, (value, low, high) in estimates.items()
        if precision * abs(value) < (high - low) / 2 and key not in study.wide
    ]
    if by_floor and not options.replications:
        report["notes"] += (
            "Near zero, and so precise in absolute and not in relative terms: "
            f"{question.describe(by_floor)}.",
        )
    return Simulation(model=subject.model, entries=question.gather(estimates), **report)
