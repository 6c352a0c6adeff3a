"""The results of jobs as JSON, and back again with every digit. This is part of a saved format."""

from collections import Counter
from typing import Any

import numpy as np

from repairshop.results import At
from repairshop.sim.tally import Tally


def encode(value: Any) -> Any:
    """A list is a tuple. Whatever else JSON lacks is an object with one key, which says what."""
    match value:
        case Tally():
            return {"tally": {name: encode(field) for name, field in vars(value).items()}}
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
        case {"tally": fields}:
            return Tally(**{name: decode(field) for name, field in fields.items()})
        case {"at": parts}:
            return At(*decode(parts))
        case {"counter": items}:
            return Counter(dict(decode(items)))
        case {"dict": items}:
            return dict(decode(items))
        case {"array": items}:
            return np.array(items)
        case list():
            return tuple(decode(item) for item in value)
    return value
