"""`reliability`: how long until the first outage?"""

import os

from repairshop.analytic.first_outage import first_outage
from repairshop.jobs.executors import Elsewhere
from repairshop.model.chain import Chain
from repairshop.model.functions import Function
from repairshop.model.model import Model
from repairshop.model.shop import Shop
from repairshop.model.twin import twin_if_asked
from repairshop.questions.engines import answer
from repairshop.results import Question, Simulation, Solution, Times
from repairshop.sim.conventions.streams import Seed


def reliability(
    model: Model | Shop | Chain | Function,
    *,
    at: Times = None,
    engine: str | None = None,
    versus_exponential: bool = False,
    method: str | None = None,
    max_states: int | None = None,
    phases: int | None = None,
    rng: Seed = None,
    precision: float | None = None,
    replications: int | None = None,
    horizon: float | str | None = None,
    warmup: float | str | None = None,
    rare: str | None = None,
    max_events: int | None = None,
    workers: int | None = None,
    executor: Elsewhere = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Solution | Simulation:
    """`mttf`, the mean time from time 0 to the first outage; and with `at`, its distribution.

    `reliability` is the chance of no outage by a time, and `unreliability` that of at least one.
    Each is summed on its own, so a tiny one keeps its digits. A crew of 0 or a trap is no obstacle.

    Args:
        at: A time, or a list of times.
        engine: "exact", "simpy" or "compiled". The default is "exact" for all but a function.
        horizon: The time at which a simulated run stops if it has had no outage. A run also
            stops after a tenth of `max_events`. Either leaves only a lower bound for `mttf`.

    The other arguments are those of `solve` and `simulate`.
    """
    return answer(
        model,
        Question.checked("reliability", at, model),
        first_outage,
        locals(),
        twin=twin_if_asked(model, versus_exponential),
    )
