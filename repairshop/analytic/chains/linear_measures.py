"""Every measure of the steady state, as a function of sums that are linear in the probabilities."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from repairshop.model.expressions import Floats
from repairshop.model.model import Model, formula_values
from repairshop.statespace.moves import WAITS

NOT_STARTED = "machines not yet in repair"


def per_failure_sums(model: Model) -> dict[str, str]:
    """The measures that are a sum over the failure rate, each with that sum."""
    sums = {"wait_probability": WAITS, "wait_time": NOT_STARTED, "down_time": "failed"}
    return sums if model.shop.machines else {}


def from_sums(
    model: Model, sums: Mapping[str, Floats], parameters: Mapping[str, ArrayLike] = {}
) -> dict[str, Floats]:
    """`sums` has the time averages, the rates, `WAITS` and `NOT_STARTED`. The undefined is NaN."""
    values = dict(sums)
    if model.shop.machines:
        failures = np.where(sums["failure_rate"], sums["failure_rate"], np.nan)
        values |= {name: sums[total] / failures for name, total in per_failure_sums(model).items()}
    values |= formula_values(model, {**parameters, **values}, strict=False)
    return {name: np.broadcast_to(values[name], np.shape(sums[WAITS])) for name in model.measures}
