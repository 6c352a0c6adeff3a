"""What can be simulated: a shop, or a user's own SimPy model. A study sees only a `Subject`."""

from repairshop.errors import UnsupportedError
from repairshop.model.chain import Chain
from repairshop.model.functions import made
from repairshop.model.model import as_model
from repairshop.sim.subjects.base import Subject
from repairshop.sim.subjects.own.subject import OwnSubject
from repairshop.sim.subjects.shops.simpy_shop import SimpyShop


def as_subject(model: object, engine: str = "simpy", *, paired: bool = False) -> Subject:
    """A `paired` subject keeps its random numbers in step with those of a similar one."""
    if isinstance(model := made(model), Chain):
        raise UnsupportedError(
            "A Chain can only be solved, so call solve, or sweep for several designs. To check it, "
            "call validate(function, against=chain), where the function of (env, rng, watch) is "
            "the same model in SimPy."
        )
    if engine == "simpy":
        return OwnSubject(model) if callable(model) else SimpyShop(as_model(model))
    if callable(model):
        raise UnsupportedError("Only the simpy engine can run a function. Leave the engine out.")
    from repairshop.sim.subjects.shops.compiled_shop import CompiledShop  # Numba is slow to import

    return CompiledShop(as_model(model), paired=paired)
