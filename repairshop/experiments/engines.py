"""The options of an experiment that any engine can feed."""

from collections.abc import Mapping
from typing import Any

from repairshop.checks import check_whole
from repairshop.errors import OptionError
from repairshop.sim.studies.options import ENGINES, MAX_EVENTS, Options
from repairshop.statespace.space import MOST_STATES
from repairshop.text import show, suggest

_OF_A_SIMULATOR = ("precision", "replications", "horizon", "warmup", "max_events")


def options_for(arguments: Mapping[str, Any]) -> Options:
    """An option that the engine would ignore is refused."""
    engine, engines = arguments["engine"], ("exact", *ENGINES)
    if not isinstance(engine, str) or engine not in engines:
        raise OptionError(f"engine is {show(engine)}. {suggest(str(engine), engines)}")
    for name in _OF_A_SIMULATOR if engine == "exact" else ["max_states"]:
        if arguments[name] is not None:
            raise OptionError(f"{name} is no option of the {engine} engine. Leave it out.")
    if arguments["max_states"] is not None:
        check_whole("max_states", arguments["max_states"], 1, MOST_STATES)
    most = MAX_EVENTS if arguments["max_events"] is None else arguments["max_events"]
    simulator = ENGINES[0] if engine == "exact" else engine
    return Options.of({"checkpoint": None, **arguments, "engine": simulator, "max_events": most})
