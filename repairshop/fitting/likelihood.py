"""The likelihood of censored durations under each of five laws, and its maximum."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, stats

from repairshop.model import laws
from repairshop.model.expressions import Floats
from repairshop.results.fits import Durations

_FAR = 25.0  # no logarithm of a parameter goes beyond this, in the unit of the data
_ROUGH = 2000  # durations that stand for a large log while the maximum is still far


class Family(NamedTuple):
    """A law in free coordinates: the logarithm of a scale, then of a spread."""

    law: type[laws.Law]
    scipy: Any
    arguments: Callable[[float], tuple[float, ...]]
    """SciPy's shape, location and scale at scale 1, from the spread."""
    parameters: Callable[[float, float], dict[str, float]]
    """The keys of a model file, from the scale and the spread."""


EXPONENTIAL = Family(laws.Exponential, stats.expon, lambda _: (0, 1), lambda m, _: {"mean": m})
FAMILIES = (  # each spread is near the coefficient of variation, so one start suits them all
    Family(
        laws.Weibull,
        stats.weibull_min,
        lambda v: (1 / v, 0, 1),
        lambda m, v: {"shape": 1 / v, "scale": m},
    ),
    Family(
        laws.Lognormal,
        stats.lognorm,
        lambda v: (v, 0, 1),
        lambda m, v: {"mu": math.log(m), "sigma": v},
    ),
    Family(
        laws.Gamma,
        stats.gamma,
        lambda v: (v**-2, 0, v**2),
        lambda m, v: {"shape": v**-2, "scale": m * v**2},
    ),
    Family(
        laws.InverseGaussian,
        stats.invgauss,
        lambda v: (v**2, 0, v**-2),
        lambda m, v: {"mean": m, "shape": m / v**2},
    ),
)


class Peak(NamedTuple):
    point: Floats
    loglik: float
    covariance: Floats
    """Of the point: the inverse of the observed information."""


class Likelihood:
    """A duration that ended adds its density, and a censored one the chance of outlasting it.

    A zero has no density under most laws. It adds the chance of a time below `resolution`.
    """

    def __init__(self, data: Durations) -> None:
        times, ended, positive = data.times, data.observed, data.times > 0
        self.resolution = float(times[positive].min()) / 2
        self._count = int(ended.sum())
        self._parts = {
            "logpdf": np.unique(times[ended & positive], return_counts=True),
            "logsf": np.unique(times[~ended & positive], return_counts=True),
            "logcdf": np.unique(times[ended & ~positive] + self.resolution, return_counts=True),
        }
        self._rough = {name: _thinned(*part) for name, part in self._parts.items()}
        logs = np.log(np.maximum(times[positive | ended], self.resolution))
        spread = min(max(float(logs.std()), 1e-6), 3) if ended.all() else 1
        self._start = np.log([times.sum() / self._count, spread])

    def at(self, family: Family, point: Floats, *, rough: bool = False) -> float:
        if abs(point - self._start[: len(point)]).max() > _FAR:
            return -math.inf
        *shape, _, scale = family.arguments(math.exp(point[-1]))
        with np.errstate(all="ignore"):
            total = sum(
                float(
                    counts @ getattr(family.scipy, name)(x, *shape, 0, scale * math.exp(point[0]))
                )
                for name, (x, counts) in (self._rough if rough else self._parts).items()
                if len(x)
            )
        return total if math.isfinite(total) else -math.inf

    def peak(self, family: Family) -> Peak | None:
        """The maximum; None if the likelihood only rises as a parameter runs off to a limit."""
        start = self._start[: 1 if family is EXPONENTIAL else 2]

        def loss(point: Floats, rough: bool = False) -> float:
            return min(-self.at(family, point, rough=rough) / self._count, 1e300)

        simplex = np.vstack([start, start + 0.5 * np.eye(len(start))])
        options: Any = {"initial_simplex": simplex, "xatol": 1e-3, "fatol": 1e-5, "maxfev": 600}
        point = optimize.minimize(loss, start, (True,), method="Nelder-Mead", options=options).x
        # Newton's method gives the last digits, and the curvature that the intervals need.
        for _ in range(20):
            steps = np.array([min(1, math.exp(point[-1])) if len(point) > 1 else 1, 1])
            slope, curvature = _derivatives(loss, point, 1e-3 * steps[: len(point)])
            if not np.isfinite(curvature).all() or np.linalg.eigvalsh(curvature)[0] < 1e-6:
                return None
            point = point - (step := np.linalg.solve(curvature, slope))
            if abs(step).max() < 1e-5:
                return Peak(point, self.at(family, point), np.linalg.inv(curvature) / self._count)
        return None


def _thinned(times: Floats, counts: Any) -> tuple[Floats, Any]:
    """Neighbouring durations as one, at their mean."""
    if len(times) <= _ROUGH:
        return times, counts
    bins = np.arange(len(times)) * _ROUGH // len(times)
    weights = np.bincount(bins, counts)
    return np.bincount(bins, times * counts) / weights, weights


def _derivatives(f: Callable[[Floats], float], x: Floats, h: Floats) -> tuple[Floats, Floats]:
    """The gradient by five points on each axis, and the Hessian by central differences."""
    middle, axes = f(x), np.diag(h)
    far_back, back, on, far_on = (np.array([f(x + k * e) for e in axes]) for k in (-2, -1, 1, 2))
    with np.errstate(all="ignore"):
        hessian = np.diag((on - 2 * middle + back) / h**2)
        if len(x) == 2:
            mixed = f(x + h) + f(x - h) - on.sum() - back.sum() + 2 * middle
            hessian[0, 1] = hessian[1, 0] = mixed / (2 * h.prod())
        return (8 * (on - back) - (far_on - far_back)) / (12 * h), hessian
