"""A short name for what a model does, which is the same in every process and on every day."""

import hashlib
import inspect
import json
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from repairshop.model.base import Checked
from repairshop.model.model import Model
from repairshop.model.scipy_law import ScipyLaw
from repairshop.model.shop import Shop


def digest(model: object) -> str:
    """Of a shop, a model or a function. A title, a search space and comments do not count."""
    text = json.dumps(_plain(model), default=lambda value: type(value).__name__)
    return hashlib.sha256(text.encode()).hexdigest()[:24]


def _plain(value: Any) -> Any:
    match value:
        case Model():
            tables = value.parameters, value.averages, value.formulas
            return [_plain(value.shop), *(dict(table) for table in tables)]
        case ScipyLaw():  # it may have been made from a table, which its name does not show
            quantiles = value.frozen.ppf(np.linspace(0.01, 0.99, 25))
            return [repr(value), *(f"{x:.12g}" for x in (value.mean, *quantiles))]
        case Checked():  # a key that a later release adds, with a default, changes nothing
            given = {key: _plain(x) for key, x in value._given().items() if x is not None}
            if isinstance(value, Shop) and value.has_rules:
                given["parameters"] = [rule.parameters for rule in value.rules]
            return [type(value).__name__, sorted(given.items())]
        case np.ndarray() | np.generic():
            return value.tolist()
        case Mapping():
            return {str(key): _plain(item) for key, item in value.items()}
        case tuple() | list():
            return [_plain(item) for item in value]
        case partial():
            return _plain([value.func, value.args, sorted(value.keywords.items())])
    if callable(value):
        with suppress(OSError, TypeError):
            return inspect.getsource(value)
        return getattr(value, "__qualname__", type(value).__name__)
    return value
