"""The arguments that `validate` and `calibrate` share."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from repairshop.checks import check_switch
from repairshop.errors import OptionError
from repairshop.model.chain import Chain
from repairshop.model.functions import (
    Function,
    is_simulation,
    keywords_of,
    made,
    parameters_of,
    with_keywords,
)
from repairshop.model.model import Model, as_model
from repairshop.model.shop import Shop
from repairshop.results import Question, TailQuestion
from repairshop.text import listing, show


def question_of(arguments: Mapping[str, Any], simulated: object) -> Question:
    """From the arguments of either. A tail is one of the `simulated` side."""
    at, reliability, of = (arguments[name] for name in ("at", "reliability", "of"))
    check_switch("reliability", reliability)
    tail = {name: arguments[name] for name in ("beyond", "quantiles", "within")}
    if of is None:
        for name in (name for name, value in tail.items() if value is not None):
            raise OptionError(f"{name} is for the tail of a time, so it needs of (--of).")
        return Question.checked(
            "reliability" if reliability else "measures", at, arguments["model"]
        )
    if reliability or at is not None:
        raise OptionError(
            f"of (--of) checks a tail, and {'reliability' if reliability else 'at'} something "
            "else. Check each on its own. The period of outage_total is within (--within)."
        )
    question = TailQuestion.asked(made(simulated), of, **tail)
    return replace(question, brief=not question.is_steady)


def sides_of(model: Any, against: Any) -> tuple[Any, Any]:
    """The one to simulate and the one to solve, which may be given in either order."""
    if is_simulation(against) and is_simulation(model):
        raise OptionError(
            "Both models are SimPy functions, so neither has exact values. Use compare for their "
            "difference, or write one as a Chain."
        )
    other = made(against)
    if is_simulation(other) or (isinstance(other, Model | Shop) and isinstance(made(model), Chain)):
        return against, made(model)
    return model, other


def perturbed(model: Any, perturb: object) -> Model | Function | None:
    """The model with those changes, if there are any."""
    if perturb is None or perturb == {}:
        return None
    if not isinstance(perturb, Mapping):
        raise OptionError(f'perturb is {show(perturb)}. It must be a dict, such as {{"mu": 3.3}}.')
    if callable(model):
        return with_keywords(model, perturb)
    return as_model(model).with_parameters(**perturb)


def changes(model: object, simulated: object) -> str:
    """How the second differs, in words."""
    before, after = (
        keywords_of(x) if callable(x) else parameters_of(x) for x in (model, simulated)
    )
    found = [
        f"{name} = {show(value)} instead of {show(before.get(name))}"
        for name, value in after.items()
        if value is not before.get(name) and np.any(value != before.get(name))
    ]
    return listing(found) or "the same parameters"
