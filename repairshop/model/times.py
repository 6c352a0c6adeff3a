"""Reading a time: from a law, a table of a model file, or a SciPy distribution."""

from collections.abc import Mapping
from numbers import Real
from typing import Annotated

from pydantic import PlainValidator, ValidationInfo

from repairshop.model import laws
from repairshop.model.base import Problem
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
    dist = table.pop("dist", None)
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
    return LAWS[name].model_validate(table, context=info.context)


Time = Annotated[laws.Law, PlainValidator(_as_law)]
