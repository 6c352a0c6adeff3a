"""The times that have a tail, by name. Both engines use this."""

from typing import NamedTuple

from repairshop.errors import ModelError, OptionError
from repairshop.model.chain import Chain
from repairshop.model.model import Model, as_model
from repairshop.model.shop import Shop
from repairshop.text import show, suggest

OF_MACHINES = WAIT_TIME, DOWN_TIME = "wait_time", "down_time"
OF_SYSTEM = OUTAGE_LENGTH, OUTAGE_TOTAL = "outage_length", "outage_total"


class RandomTime(NamedTuple):
    """What a name such as `down_time_main` stands for."""

    kind: str
    """One of `OF_MACHINES` or of `OF_SYSTEM`."""
    types: tuple[int, ...] = ()
    """The positions of the machine types whose failures count."""


def random_times(model: object) -> dict[str, RandomTime]:
    """By name, all that a model has. Of a SimPy function, only a run can tell if it has an up."""
    of_system = {name: RandomTime(name) for name in OF_SYSTEM}
    if not isinstance(model, Model | Shop):
        return {} if isinstance(model, Chain) and model.up is None else of_system
    shop = as_model(model).shop
    types = {"": tuple(range(len(shop.machines)))} if shop.machines else {}
    types |= {
        f"_{machines.name}": (i,) for i, machines in enumerate(shop.machines) if machines.name
    }
    found = {kind + end: RandomTime(kind, x) for kind in OF_MACHINES for end, x in types.items()}
    return found | of_system if shop.has_up else found


def random_time(model: object, name: object) -> RandomTime:
    """The one of that name, or an error that says why there is none."""
    known = random_times(model)
    if isinstance(name, str) and name in known:
        return known[name]
    if name in OF_SYSTEM:
        cure = "the Chain an up" if isinstance(model, Chain) else "these rules a system.up"
        raise ModelError(f"{name} needs to know when the system is down. Give {cure}.")
    if name in OF_MACHINES:
        raise OptionError(
            f"{name} follows one failed machine, which only a shop with machines has. "
            + suggest("", known)
        )
    if name in ("availability", "unavailability", "up"):
        advice = f"For the time that the system is down in a period, choose {OUTAGE_TOTAL}."
    elif name in ("mttf", "reliability", "unreliability"):
        advice = "For the time to the first outage, use reliability with times (--at)."
    else:
        advice = suggest(str(name), known)
    raise OptionError(f"of is {show(name)}, which is no time with a tail. {advice}")
