"""Every measure of the steady state, as a function of sums that are linear in the probabilities."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from repairshop.model.expressions import Floats
from repairshop.model.model import Model, formula_values

WAITS, NOT_STARTED = "failures that wait", "machines not yet in repair"


def from_sums(
    model: Model, sums: Mapping[str, Floats], parameters: Mapping[str, ArrayLike] = {}
) -> dict[str, Floats]:
    """`sums` has the time averages, the rates and the two above. What is undefined is NaN."""
    values, failures = dict(sums), np.where(sums["failure_rate"], sums["failure_rate"], np.nan)
    per_failure = {"wait_probability": WAITS, "wait_time": NOT_STARTED, "down_time": "failed"}
    values |= {name: sums[total] / failures for name, total in per_failure.items()}
    values |= formula_values(model, {**parameters, **values}, strict=False)
    return {name: np.broadcast_to(values[name], failures.shape) for name in model.measures}
