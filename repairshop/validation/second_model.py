"""A second formulation as the reference: the first model is simulated, and this one solved."""

from collections.abc import Iterator
from contextlib import contextmanager

from repairshop.errors import (
    ModelError,
    NoSteadyStateError,
    SolverError,
    TooLargeError,
    UnsupportedError,
)
from repairshop.model.chain import Chain
from repairshop.model.functions import parameters_of
from repairshop.model.model import Model, as_model, check_same_unit
from repairshop.model.shop import Shop
from repairshop.results import Solution
from repairshop.text import listing, show


def second_of(against: object, first: object) -> Model | None:
    """The model in `against`, if it is one, and is not merely the first again."""
    check_same_unit(first, against.model if isinstance(against, Solution) else against)
    is_second = isinstance(against, Model | Shop) and not is_itself(against, first)
    return as_model(against) if is_second else None


def is_itself(against: object, first: object) -> bool:
    """Whether `against` is the first model once more, or its solution."""
    other = against.model if isinstance(against, Solution) else against
    if not (isinstance(other, Model | Shop) and isinstance(first, Model)):
        return False
    keys = ("shop", "parameters", "averages", "formulas")
    return all(getattr(first, key) == getattr(as_model(other), key) for key in keys)


def notes_on(second: Model | Chain, first: object) -> Iterator[str]:
    """Whose values the reference has, and a likely cause of a disagreement."""
    if isinstance(second, Model):
        title = f", {show(second.title)}" if second.title else ""
        yield f"The column exact comes from a second model{title}."
    ours = parameters_of(first)
    differing = [
        f"{name} ({show(ours[name])} in the first, {show(value)} in the second)"
        for name, value in second.parameters.items()
        if ours.get(name, value) != value
    ]
    if differing:
        yield f"The two models give different values to {listing(differing)}."


@contextmanager
def blamed_on_second() -> Iterator[None]:
    """Say which of the two models a refusal is about."""
    try:
        yield
    except (ModelError, NoSteadyStateError, SolverError, TooLargeError, UnsupportedError) as error:
        reason = str(error).partition(" Use simulate")[0]
        swap = "" if isinstance(error, ModelError | NoSteadyStateError) else _SWAP
        raise type(error)(f"The second model cannot be solved. {reason}{swap}") from None


_SWAP = " If the first can be, let the two change places."
