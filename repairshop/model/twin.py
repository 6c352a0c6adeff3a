"""The same shop under the usual assumption that every time is exponential."""

from repairshop.errors import OptionError
from repairshop.model.base import Part
from repairshop.model.chain import Chain
from repairshop.model.functions import made
from repairshop.model.laws import Exponential, Law
from repairshop.model.model import Model, as_model
from repairshop.text import show


def twin_if_asked(model: object, asked: object) -> Model | None:
    """The model with exponential times of the same means, if `versus_exponential` is set."""
    if not isinstance(asked, bool):
        raise OptionError(f"versus_exponential is {show(asked)}. It must be True or False.")
    if not asked:
        return None
    if isinstance(model := made(model), Chain) or callable(model):
        raise OptionError("versus_exponential replaces the time laws of a shop, and this is none.")
    original = as_model(model)
    twin = Model(**(original._given() | {"shop": _exponential(original.shop)}))
    twin._prefix = original._prefix
    return twin


def _exponential(value: object) -> object:
    if isinstance(value, Law):
        return value if value.constant_rate is not None else Exponential(mean=value.mean)
    if isinstance(value, Part):
        return value.replace(**{key: _exponential(x) for key, x in value._given().items()})
    return [_exponential(item) for item in value] if isinstance(value, tuple | list) else value
