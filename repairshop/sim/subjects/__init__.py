"""What can be simulated: a shop, or a user's own SimPy model. A study sees only a `Subject`."""

from repairshop.errors import UnsupportedError
from repairshop.model.chain import Chain
from repairshop.model.model import as_model
from repairshop.sim.subjects.base import Subject
from repairshop.sim.subjects.own import OwnSubject
from repairshop.sim.subjects.shop import ShopSubject


def as_subject(model: object) -> Subject:
    if isinstance(model, Chain):
        raise UnsupportedError(
            "A Chain can only be solved. To check it, call validate(function, against=chain), "
            "where the function of (env, rng, watch) is the same model in SimPy."
        )
    return OwnSubject(model) if callable(model) else ShopSubject(as_model(model))
