"""The results of jobs as JSON, and back again with every digit. This is part of a saved format."""

from collections import Counter
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from repairshop.results import At

T = TypeVar("T", bound=type)

_RECORDS: dict[str, type] = {}


def saved_as(key: str) -> Callable[[T], T]:
    """Let a dataclass be part of a result. Its key and the names of its fields are saved."""

    def register(record: T) -> T:
        _RECORDS[key] = record
        return record

    return register


def encode(value: Any) -> Any:
    """A list is a tuple. Whatever else JSON lacks is an object with one key, which says what."""
    for key, record in _RECORDS.items():
        if type(value) is record:
            return {key: {name: encode(field) for name, field in vars(value).items()}}
    match value:
        case At():
            return {"at": encode(tuple(value))}
        case Counter():
            return {"counter": encode(tuple(value.items()))}
        case dict():
            return {"dict": encode(tuple(value.items()))}
        case np.ndarray():
            return {"array": value.tolist()}
        case np.generic():
            return value.item()
        case tuple() | list():
            return [encode(item) for item in value]
    return value


def decode(value: Any) -> Any:
    match value:
        case {"at": parts}:
            return At(*decode(parts))
        case {"counter": items}:
            return Counter(dict(decode(items)))
        case {"dict": items}:
            return dict(decode(items))
        case {"array": items}:
            return np.array(items)
        case dict():
            [(key, fields)] = value.items()
            return _RECORDS[key](**{name: decode(field) for name, field in fields.items()})
        case list():
            return tuple(decode(item) for item in value)
    return value
