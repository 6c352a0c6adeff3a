"""`tail`: how likely is it that a wait, a repair or an outage takes longer than some time?"""

import os

from repairshop.analytic.tail import exact_tail
from repairshop.jobs.executors import Elsewhere
from repairshop.model.chain import Chain
from repairshop.model.functions import Function, made
from repairshop.model.model import Model
from repairshop.model.shop import Shop
from repairshop.questions.engines import answer
from repairshop.results import Simulation, Solution, TailQuestion, Times
from repairshop.results.tails import Shares
from repairshop.sim.conventions.streams import Seed


def tail(
    model: Model | Shop | Chain | Function,
    *,
    of: str,
    beyond: Times = None,
    quantiles: Shares = None,
    within: float | str | None = None,
    engine: str | None = None,
    method: str | None = None,
    max_states: int | None = None,
    phases: int | None = None,
    rng: Seed = None,
    precision: float | None = None,
    replications: int | None = None,
    horizon: float | str | None = None,
    warmup: float | str | None = None,
    max_events: int | None = None,
    workers: int | None = None,
    executor: Elsewhere = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Solution | Simulation:
    """The chance that a time exceeds each of some values, and the quantiles of that time.

    The result has one entry, under the name `of`. For one value or one share it is a number. For
    lists it is an array in the order asked, with the quantiles after the chances. With neither
    `beyond` nor `quantiles`, some values are chosen, and the rows show which.

    Args:
        of: "wait_time" or "down_time" of one failed machine, or of one type as "down_time_main";
            "outage_length" of one outage; or "outage_total", the time for which the system is
            down from time 0 to `within`. All but the last are of the steady state.
        beyond: A time, or a list of times. If the model has a unit, also a duration: "2 days".
        quantiles: A share, or a list of shares. That of 0.95 is the time that 95% stay within.
        within: The length of the period of "outage_total".
        engine: "exact", "simpy" or "compiled". The default is "exact" for all but a function.

    `method`, `max_states` and `phases` are those of `solve`, and the rest those of `simulate`.
    """
    model = made(model)
    question = TailQuestion.asked(model, of, beyond, quantiles, within)
    return answer(model, question, exact_tail, locals())
