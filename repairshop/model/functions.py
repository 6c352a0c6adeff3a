"""A Python function as a model: which kind it is, and what its parameters are.

A function of `(env, rng, watch)` is a simulation. Any other makes a `Chain` or a shop. The
parameters of either are its keywords, and `functools.partial` changes them.
"""

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

from repairshop.checks import is_number
from repairshop.errors import ModelError, OptionError
from repairshop.model.chain import Chain
from repairshop.model.model import Model, scope_of
from repairshop.model.shop import Shop
from repairshop.text import listing, shorten, suggest

Function: TypeAlias = Callable[..., Any]
Maker: TypeAlias = Callable[..., Model | Shop | Chain]

KINDS = (
    "A model to simulate is a function of (env, rng, watch): a SimPy environment, a NumPy "
    "generator, and a Watch. Any other function must return a Chain or a Shop."
)


def is_simulation(model: object, given: Collection[str] = ()) -> bool:
    """Whether it is a function of `(env, rng, watch)`, once the keywords in `given` are set."""
    if not callable(model):
        return False
    arguments = _arguments(model)
    if not arguments or arguments[0].kind is inspect.Parameter.VAR_POSITIONAL:
        return bool(arguments) and not given
    needs_two = all(x.default is x.empty for x in arguments[:2])
    return arguments[0].name == "env" or (
        needs_two
        and _binds(model, given, 3, wholly=False)
        and not _binds(model, given, 0, wholly=True)
    )


def keywords_of(function: Function, *, simulation: bool | None = None) -> dict[str, Any]:
    """Each parameter with its value, or `inspect.Parameter.empty` if it has none yet."""
    arguments = _arguments(function)
    if is_simulation(function) if simulation is None else simulation:
        taken = [x for x in arguments if x.kind <= x.POSITIONAL_OR_KEYWORD][:3]
        arguments = arguments[len(taken) :]
    named = (x for x in arguments if x.kind in (x.POSITIONAL_OR_KEYWORD, x.KEYWORD_ONLY))
    return {x.name: x.default for x in named} | getattr(function, "keywords", {})


def parameters_of(model: object, *, simulation: bool | None = None) -> dict[str, float]:
    """Those that are numbers, of any kind of model."""
    if callable(model):
        keywords = keywords_of(model, simulation=simulation)
        return {name: x for name, x in keywords.items() if is_number(x)}
    return dict(getattr(model, "parameters", {}))


def constants_of(model: object) -> dict[str, float]:
    """What an expression can read beside the measures."""
    return scope_of(model) if isinstance(model, Model) else parameters_of(model)


def is_declared_whole(function: Function, name: str) -> bool:
    return any(x.name == name and x.annotation in (int, "int") for x in _arguments(function))


def with_keywords(function: Function, values: Mapping[str, Any]) -> Function:
    """The same function with other values of some parameters."""
    known = keywords_of(function, simulation=is_simulation(function, values))
    takes_any = any(x.kind is x.VAR_KEYWORD for x in _arguments(function))
    for name in values:
        if name not in known and not takes_any:
            raise OptionError(
                f"There is no parameter {shorten(str(name))}. {suggest(str(name), known)} The "
                f"parameters of {name_of(function)} are its keyword arguments."
            )
    return partial(function, **values) if values else function


def check_callable(function: Function, given: Collection[str] = ()) -> None:
    """Refuse a function that needs more than the keywords in `given`, or cannot take them."""
    simulation = is_simulation(function, given)
    if _binds(function, given, 3 * simulation, wholly=True):
        return
    keywords = keywords_of(function, simulation=simulation)
    lacking = [n for n, x in keywords.items() if x is inspect.Parameter.empty and n not in given]
    if lacking:
        raise ModelError(
            f"{name_of(function)} needs a value for {listing(map(repr, lacking))}. Give it a "
            f"default, or a value with functools.partial or --set. {'' if simulation else KINDS}"
        )
    raise ModelError(f"{name_of(function)} cannot be called as a model. {KINDS}")


def made(model: Any) -> Any:
    """What a function makes at its own values. Any other model stands for itself."""
    return make(model, {}) if callable(model) and not is_simulation(model) else model


def make(maker: Function, values: Mapping[str, float]) -> Model | Shop | Chain:
    """The formulas of a chain can read the parameters that it was made from."""
    check_callable(maker, values)
    model = maker(**values)
    if isinstance(model, Chain):
        keywords = keywords_of(maker, simulation=False) | dict(values)
        numbers = {name: x for name, x in keywords.items() if is_number(x)}
        return replace(model, parameters=numbers | dict(model.parameters))
    if not isinstance(model, Model | Shop):
        raise ModelError(f"{name_of(maker)} returns {shorten(repr(model))}. {KINDS}")
    return model


def unwrapped(function: Function) -> Function:
    while isinstance(function, partial):
        function = function.func
    return inspect.unwrap(function)  # type: ignore[no-any-return]


def name_of(function: Function) -> str:
    name = getattr(unwrapped(function), "__name__", "")
    return shorten(name) if name.isidentifier() else "the function"


def _arguments(function: Function) -> list[inspect.Parameter]:
    try:
        return list(inspect.signature(function).parameters.values())
    except ValueError as error:
        raise ModelError(f"{name_of(function)} cannot be called: {error}.") from None


def _binds(function: Function, names: Collection[str], leading: int, *, wholly: bool) -> bool:
    signature = inspect.signature(function)
    try:
        (signature.bind if wholly else signature.bind_partial)(
            *[None] * leading, **dict.fromkeys(names if wholly else ())
        )
    except TypeError:
        return False
    return True
