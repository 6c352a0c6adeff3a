"""The arguments that `validate` and `calibrate` share."""

from collections.abc import Mapping

from repairshop.checks import check_switch
from repairshop.errors import OptionError
from repairshop.model.model import Model
from repairshop.results import Question, Times
from repairshop.text import listing, show


def question_of(at: Times, reliability: object, model: object) -> Question:
    check_switch("reliability", reliability)
    return Question.checked("reliability" if reliability else "measures", at, model)


def perturbed(model: object, perturb: object) -> Model | None:
    """The model with those changes, if there are any."""
    if perturb is None or perturb == {}:
        return None
    if not isinstance(perturb, Mapping):
        raise OptionError(f'perturb is {show(perturb)}. It must be a dict, such as {{"mu": 3.3}}.')
    if not isinstance(model, Model):
        raise OptionError("perturb changes a model's parameters, and a function has none.")
    return model.with_parameters(**perturb)


def changes(model: Model, simulated: Model) -> str:
    """How the second differs, in words."""
    found = [
        f"{name} = {show(value)} instead of {show(model.parameters[name])}"
        for name, value in simulated.parameters.items()
        if value != model.parameters[name]
    ]
    return listing(found) or "the same parameters"
