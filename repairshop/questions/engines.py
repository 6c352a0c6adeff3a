"""Choosing the engine, and giving it the options that are its own."""

from collections.abc import Callable, Mapping
from typing import Any

from repairshop.analytic.settings import Settings
from repairshop.errors import OptionError
from repairshop.model.functions import made
from repairshop.options import ENGINES, given_options
from repairshop.results import Question, Simulation, Solution
from repairshop.results.versus import beside
from repairshop.sim.simulate import estimate
from repairshop.sim.studies.session import options_of
from repairshop.text import show, suggest

EXACT = "exact"

_SOLVER = ("method", "max_states", "phases")


def answer(
    model: object,
    question: Question,
    exactly: Callable[[object, Question, Settings], Solution],
    arguments: Mapping[str, Any],
    twin: object = None,
) -> Solution | Simulation:
    """Put a question to an engine, with the `arguments` of a public function.

    An option that the engine would ignore is refused.
    """
    solver = {name: arguments[name] for name in _SOLVER if arguments[name] is not None}
    simulator, engine = given_options(arguments), arguments["engine"]
    model = made(model)
    if engine is None:
        engine = ENGINES[0] if callable(model) else EXACT
    if engine not in (engines := (EXACT, *ENGINES)):
        raise OptionError(f"engine is {show(engine)}. {suggest(str(engine), engines)}")
    for name in simulator if engine == EXACT else solver:
        what = "The seed" if name == "rng" else name
        other = ENGINES[0] if engine == EXACT else EXACT
        owner = "a simulation" if engine == EXACT else "the exact engine"
        raise OptionError(
            f"{what} is an option of {owner}, but the engine is {engine}. "
            f'Leave it out, or choose engine="{other}" (--engine {other}).'
        )
    if engine == EXACT:
        settings = Settings(**solver)
        solution = exactly(model, question, settings)
        return beside(solution, exactly(twin, question, settings.plain)) if twin else solution
    options = options_of(simulator | {"engine": engine, "progress": arguments["progress"]}, model)
    return estimate(model, question, options, twin)
