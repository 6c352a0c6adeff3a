"""Whether a saved result has the shape that its job would give it.

A shape is an example, in which any number stands for every other. Where the example cannot say
enough, a part of it may be a function that says whether a value will do.
"""

from collections.abc import Callable
from dataclasses import is_dataclass
from typing import Any

import numpy as np


def is_like(value: Any, shape: Any) -> bool:
    """A list of one shape stands for a tuple of any length."""
    match shape:
        case bool() | str():
            return type(value) is type(shape)
        case int() | float() | np.number():
            return type(value) in (int, float)
        case list([item]):
            return isinstance(value, tuple) and all(is_like(x, item) for x in value)
        case tuple():
            alike = isinstance(value, type(shape)) and len(value) == len(shape)
            return alike and all(map(is_like, value, shape))
        case dict():
            alike = type(value) is type(shape) and value.keys() == shape.keys()
            return alike and all(is_like(value[key], x) for key, x in shape.items())
        case np.ndarray():
            numeric = isinstance(value, np.ndarray) and value.dtype.kind in "if"
            return numeric and value.shape == shape.shape
    if is_dataclass(shape):
        return type(value) is type(shape) and is_like(vars(value), vars(shape))
    return bool(callable(shape) and shape(value))


def table_of(key: Any, item: Any, kind: type = dict) -> Callable[[Any], bool]:
    """The shape of a mapping with any keys of one shape."""

    def will_do(value: Any) -> bool:
        items = tuple(value.items()) if isinstance(value, dict) else None
        return type(value) is kind and is_like(items, [(key, item)])

    return will_do


def is_same(words: tuple[str, ...], value: Any) -> bool:
    """With its words given, this is the shape of a tuple of just those."""
    return is_like(value, words) and value == words
