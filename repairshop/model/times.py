"""Reading a time: from a law, a table of a model file, or a SciPy distribution."""

import math
from collections.abc import Mapping
from contextlib import suppress
from numbers import Real
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, ValidationInfo

from repairshop.model import laws
from repairshop.model.base import Problem
from repairshop.model.calendar.units import SECONDS
from repairshop.model.expressions import has_duration
from repairshop.model.expressions.dimensions import PURE, RATE, TIME, dimension
from repairshop.model.expressions.grammar import ExpressionError
from repairshop.model.fields import Context, unit_from
from repairshop.model.scipy_law import ScipyLaw
from repairshop.text import show, suggest

LAWS: dict[str, type[laws.Law]] = {
    law.dist: law
    for law in (
        laws.Exponential,
        laws.Deterministic,
        laws.Erlang,
        laws.Gamma,
        laws.Weibull,
        laws.Lognormal,
        laws.InverseGaussian,
        laws.Uniform,
        laws.Hyperexponential,
        laws.PhaseType,
        laws.Empirical,
    )
}

DIMENSIONS = {
    **dict.fromkeys(("mean", "scale", "low", "high", "means", "values"), TIME),
    **dict.fromkeys(("rate", "generator"), RATE),
}
"""Of the keys of the laws. The shape of the inverse Gaussian is a time too."""


def _as_law(raw: object, info: ValidationInfo) -> laws.Law:
    if isinstance(raw, laws.Law):
        return raw
    if isinstance(raw, Mapping):
        return _from_table(dict(raw), info)
    if hasattr(raw, "rvs") and hasattr(raw, "dist"):
        return ScipyLaw.model_validate({"frozen": raw})
    if hasattr(raw, "icdf") and hasattr(raw, "sample"):
        raise Problem("is one of SciPy's random variables. Give a frozen one, as stats.gamma(2).")
    in_file, value = info.context is not None, show(raw)
    with suppress(ExpressionError):
        if isinstance(raw, str) and has_duration(raw):
            key = "rate" if dimension(raw, {}) == RATE else "mean"
            in_python = f"Exponential({key}=...), with a number in the shop's unit"
            law = f"{{ {key} = {value} }}" if in_file else in_python
            raise Problem(f"is {value}, which names no law. Write {law}.")
    if isinstance(raw, str | Real) and not isinstance(raw, bool):
        forms = (
            f"{{ mean = {value} }} or {{ rate = {value} }}"
            if in_file
            else f"Exponential(mean={value}) or Exponential(rate={value})"
        )
        raise Problem(f"is {value}, which could be a rate or a mean. Write {forms}.")
    example = "{ mean = 5 }" if in_file else "Exponential(mean=5), or a frozen scipy.stats.gamma(2)"
    raise Problem(f"is {value}. It must be a time law, such as {example}.")


def _from_table(table: dict[str, object], info: ValidationInfo) -> laws.Law:
    dist, own_unit = table.pop("dist", None), table.pop("unit", None)
    if dist is None:
        for key in sorted(table.keys() - {"rate", "mean"}):
            if takers := [name for name, law in LAWS.items() if key in law.model_fields]:
                raise Problem(f'has {key} but no dist. Name the law, as in dist = "{takers[0]}".')
    name = "exponential" if dist is None else dist
    if not isinstance(name, str) or name not in LAWS:
        hint = suggest(show(name).strip('"'), LAWS)
        raise Problem(f"is {show(name)}, but there is no such law. {hint}", "dist")
    if "rate" in table and name != "exponential":
        raise Problem(f"is {show(table['rate'])}, but only the exponential takes a rate.", "rate")
    if own_unit is None:
        return LAWS[name].model_validate(table, context=info.context)
    return _converted(LAWS[name], table, own_unit, info.context)


def _converted(
    kind: type[laws.Law], table: dict[str, object], own_unit: object, context: object
) -> laws.Law:
    """A law that names its own unit, as `fit` prints it. A model without one takes it as it is."""
    unit = unit_from(own_unit, "unit", units=list(SECONDS))
    if not isinstance(context, Context):
        raise Problem(
            f"is {show(own_unit)}, but a part that is made in Python does not know the shop's "
            "unit. Leave it out, and give the numbers in that unit.",
            "unit",
        )
    for key in filter(lambda key: _has_text(table[key]), table):
        raise Problem(
            f"is {show(table[key])}, but a law with a unit of its own takes plain numbers. "
            'Remove its unit, and write each time as a duration, such as "9 months".',
            key,
        )
    law = kind.model_validate(table, context=context)
    factor = SECONDS[unit] / SECONDS[context.unit or unit]
    powers = DIMENSIONS | ({"shape": TIME} if kind is laws.InverseGaussian else {})
    scaled: dict[str, Any] = {
        key: x + math.log(factor)
        if key == "mu"
        else np.multiply(x, factor ** powers.get(key, PURE))
        for key, x in law._given().items()
    }
    return kind.model_validate(scaled, context=context)


def _has_text(value: object) -> bool:
    return any(map(_has_text, value)) if isinstance(value, list) else isinstance(value, str)


Time = Annotated[laws.Law, PlainValidator(_as_law)]
