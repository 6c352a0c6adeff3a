"""Fitting a Coxian law to weighted times, by maximum likelihood.

The E-step is that of Asmussen, Nerman and Olsson. With T the generator, t the exits and a the
start, one matrix exponential gives both E(x) = exp(T x) and

    C(x) = integral of E(x - u) t a E(u) du, over 0 to x,

from which follow the expected time in each phase and the expected number of each jump. EM takes the
first steps. It slows near the top, so a quasi-Newton search finishes with the gradient that the
same expectations give, and holds the variance to that of the law.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from repairshop.analytic.laws.phases import Phases, coxian
from repairshop.analytic.laws.quadrature import Points
from repairshop.analytic.transient.uniformization import poisson
from repairshop.model.expressions import Floats

_PER_OCTAVE = 12
_SHORTEST, _LONGEST = 2.0**-12, 2.0**16  # in means
_FASTEST = 1 / _SHORTEST
_EM_STEPS, _SEARCH_STEPS = 20, 120
_WIDEST = 9.0  # the variance, beyond which it says more about the far tail than about the law
_HOLD = 20.0  # the price of missing the variance


class Grid(NamedTuple):
    """A law of mean 1 on a geometric grid, in which each row of times is twice the one before."""

    times: Floats
    weights: Floats
    variance: float

    @classmethod
    def of(cls, points: Points) -> "Grid":
        """Each point is shared between its two neighbours, which keeps the mean."""
        x, w = points
        low = x[w.cumsum().searchsorted(1e-4)]
        high = x[::-1][(w * x)[::-1].cumsum().searchsorted(1e-7)]
        first, last = np.floor(np.log2(np.clip([low, high], _SHORTEST, _LONGEST)))
        times = 2.0 ** np.add.outer(
            np.arange(first, last + 1), np.arange(_PER_OCTAVE) / _PER_OCTAVE
        )
        place = np.interp(x, times.ravel(), np.arange(times.size))
        below, share = place.astype(int), place % 1
        weights = np.bincount(
            [*below, *below + 1], np.append(w * (1 - share), w * share), times.size + 1
        )
        return cls(times, weights[:-1].astype(float).reshape(times.shape), float(w @ (x - 1) ** 2))

    def exponentials(self, generator: Floats) -> Floats:
        """exp(generator × time) for each time, in one row. Nothing is subtracted."""
        pace, size = -generator.diagonal().min(), len(generator)
        tick, weights = np.eye(size) + generator / pace, poisson(pace * self.times[0])
        powers = [np.eye(size)]
        while len(powers) < min(weights.shape[1], size + 20 + 4 * pace * self.times[0, 0]):
            powers.append(powers[-1] @ tick)
        rows = [np.tensordot(weights[:, : len(powers)], powers, 1)]
        while len(rows) < len(self.times):
            rows[-1][rows[-1] < 1e-150] = 0  # subnormal numbers are slow
            rows.append(rows[-1] @ rows[-1])
        return np.concatenate(rows)


def fit_coxian(grid: Grid, order: int) -> Phases:
    """The likeliest that is found from two starts, with its mean set to 1."""
    rates = max(
        (_em(grid, start) for start in _starts(grid, order)), key=lambda r: _expect(grid, r)[0]
    )
    bounds = [(math.log(1e-12), math.log(_FASTEST))] * len(rates)
    options: Any = {"maxiter": _SEARCH_STEPS, "maxcor": 30, "ftol": 1e-12, "gtol": 1e-8}
    found = minimize(
        _cost, np.log(rates), (grid,), method="L-BFGS-B", jac=True, bounds=bounds, options=options
    )
    rates = np.exp(found.x)
    return coxian(rates[order:], rates[:order]).faster(float(_moments(rates)[0]))


def _starts(grid: Grid, order: int) -> list[Floats]:
    """Rates, with the exits first. Phases end at even steps, or ever longer ones, along the law."""
    times, below = grid.times.ravel(), grid.weights.cumsum()
    far = np.interp(1 - 0.2 / order, (grid.weights * grid.times).cumsum(), times)
    near = min(np.interp(0.5 / order, below, times), far / order)
    starts = []
    for ends in np.linspace(far / order, far, order), np.geomspace(near, far, order):
        leaving = 1 / np.diff(ends, prepend=0)
        left = np.append(1, 1 - np.interp((ends[1:] + ends[:-1]) / 2, times, below)).clip(1e-9)
        onward = (left[1:] / left[:-1]).clip(0.02, 0.98)
        starts.append(np.append(leaving * np.append(1 - onward, 1), leaving[:-1] * onward))
    return starts


def _em(grid: Grid, rates: Floats) -> Floats:
    for _ in range(_EM_STEPS):
        _, jumps, times = _expect(grid, rates.clip(1e-12, _FASTEST))
        rates = jumps / times.clip(1e-300)
    return rates.clip(1e-12, _FASTEST)


def _expect(grid: Grid, rates: Floats) -> tuple[float, Floats, Floats]:
    """The log likelihood; and for each rate, the jumps that it makes and the time at risk of it."""
    generator = coxian_generator(rates)
    k = len(generator)
    exits, both = rates[:k], np.kron(np.eye(2), generator).astype(float)
    both[:k, k] = exits
    blocks = grid.exponentials(both)
    density = blocks[:, 0, :k] @ exits + 1e-140
    sums = np.tensordot(grid.weights.ravel() / density, blocks[:, :k], 1)
    times = sums[:, k:].diagonal()
    jumps = rates * np.append(sums[0, :k], sums[:, k:].diagonal(-1))
    return float(grid.weights.ravel() @ np.log(density)), jumps, np.append(times, times[:-1])


def _cost(logs: Floats, grid: Grid) -> tuple[float, Floats]:
    """What the search lowers, and its gradient by the logarithms of the rates."""
    rates = np.exp(logs)
    likelihood, jumps, times = _expect(grid, rates)
    cost, slope = -likelihood, rates * times - jumps
    if grid.variance <= _WIDEST:
        # A complex step gives the derivative without a difference.
        mean, square = _moments(rates * (1 + 1e-30j * np.eye(len(rates))))
        gap = np.log((square / mean**2 - 1) / grid.variance)
        cost += _HOLD * gap.real[0] ** 2
        slope += 2 * _HOLD * gap.real * gap.imag * 1e30
    return cost, slope


def coxian_generator(rates: np.ndarray) -> Floats:
    """From the rates of the exits, and then of the steps onward."""
    exits, onward = np.split(rates, [len(rates) // 2 + 1])
    generator: Floats = np.diag(onward, 1) - np.diag(exits + np.append(onward, 0))
    return generator


def _moments(rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and the mean square, for each row of rates."""
    exits, onward = np.split(rates, [rates.shape[-1] // 2 + 1], axis=-1)
    onward = np.concatenate([onward, 0 * exits[..., :1]], axis=-1)
    stay = 1 / (exits + onward)
    ending = (
        exits * stay * np.roll(np.where(onward == 0, 1, (onward * stay).cumprod(axis=-1)), 1, -1)
    )
    lengths = stay.cumsum(axis=-1)
    squares = lengths**2 + (stay**2).cumsum(axis=-1)
    return (ending * lengths).sum(axis=-1), (ending * squares).sum(axis=-1)
