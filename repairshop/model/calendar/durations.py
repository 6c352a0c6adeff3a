"""Durations among the arguments of a function or a command, as in `at="1 year"`."""

from typing import Any

from repairshop.errors import ModelError, OptionError
from repairshop.model.calendar.units import unit_named
from repairshop.model.expressions import evaluate, has_duration, names_in, unit_scope
from repairshop.model.expressions.dimensions import TIME, check_dimension
from repairshop.model.expressions.evaluation import NoUnitError
from repairshop.model.expressions.grammar import ExpressionError
from repairshop.model.model import Model, unit_of
from repairshop.text import shorten, show


def in_unit(name: str, value: Any, unit: str | None, dimension: int | None = TIME) -> Any:
    """The number that a text with durations comes to. Anything else is left to its own check."""
    if not (isinstance(value, str) and any(map(str.isalpha, value))):
        return value
    try:
        if not has_duration(value):
            return value
        if (names := names_in(value)) and not unit_named(names[0]):
            raise ExpressionError(f"uses {shorten(names[0])}. Write it with numbers and units.")
        number = float(evaluate(value, unit_scope(unit)))
        check_dimension(value, dimension, {})
    except NoUnitError as error:
        raise OptionError(f"{name} is {show(value)}, which {error} Or give a number.") from None
    except ExpressionError as error:
        raise OptionError(f"{name} is {show(value)}, which {error}") from None
    return number


def as_parameter(model: object, name: str, value: Any) -> Any:
    """The same for a value of a parameter. A duration is refused where the model needs a rate."""
    number = in_unit(shorten(str(name)), value, unit_of(model), None)
    if number is not value and isinstance(model, Model):
        try:
            model.with_parameters(**{name: number})
        except ModelError:
            return number  # the fault is not in its unit, and whoever tries that design reports it
        model.with_parameters(**{name: value})
    return number
