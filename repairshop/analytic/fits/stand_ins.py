"""Phase-type laws of rising order that stand in for a law. All have its mean."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincc

from repairshop.analytic.fits.coxian_em import Grid, fit_coxian
from repairshop.analytic.fits.shape_change import anchor_of, nudged
from repairshop.analytic.laws.phases import Phases, erlang, phases_of
from repairshop.analytic.laws.quadrature import Points, points_of
from repairshop.model.expressions import Floats
from repairshop.model.laws import (
    Deterministic,
    Erlang,
    Gamma,
    InverseGaussian,
    Law,
    Lognormal,
    Weibull,
)

ORDERS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512)
MOST_BY_EM = 24


class Fit(NamedTuple):
    phases: Phases
    distance: float
    """The largest gap from the law in the mean excess, E max(X - x, 0), as a share of the mean."""


class Fits:
    """The fits of one law, each made when it is first asked for."""

    def __init__(self, law: Law) -> None:
        self._mean, self._own = law.mean, phases_of(law)
        self.points = points_of(shape := shape_of(law))
        anchor = self.points if anchor_of(shape) == shape else points_of(anchor_of(shape))
        self._shape, self._anchor = _packed(self.points), _packed(anchor)
        self.variance = Grid.of(anchor).variance

    def orders(self, most: int | None = None) -> Iterator[int]:
        """Up to `most`. A law of phase type is its own last fit."""
        for order in ORDERS if most is None else (*(k for k in ORDERS if k < most), most):
            if self._own and order >= self._own.order:
                break
            if order <= MOST_BY_EM or order * self.variance <= 1:
                yield order
        if self._own and self._own.order <= (most or self._own.order):
            yield self._own.order

    def __getitem__(self, order: int) -> Fit:
        if self._own and order == self._own.order:
            return Fit(self._own, 0.0)
        phases, distance = _fit(self._shape, self._anchor, order)
        return Fit(phases.faster(1 / self._mean), distance)


def shape_of(law: Law) -> Law:
    """The same with a mean of 1, where that is plain. Then a new mean needs no new fit."""
    if isinstance(law, InverseGaussian):
        return InverseGaussian(mean=1.0, shape=float(f"{law.shape / law.mean:.14g}"))
    plain = isinstance(law, Deterministic | Erlang | Gamma | Lognormal | Weibull)
    return law.replace(mean=1.0) if plain else law


def _packed(points: Points) -> bytes:
    """As the key of a cache."""
    return np.array([points.times.round(12), points.weights]).tobytes()


def _unpacked(packed: bytes) -> Points:
    return Points(*np.frombuffer(packed).reshape(2, -1))


@lru_cache(256)
def _fit(shape: bytes, anchor: bytes, order: int) -> Fit:
    """For a mean of 1."""
    points, grid = _unpacked(shape), Grid.of(_unpacked(anchor))
    x = grid.times.ravel()
    if order == 1 or order * grid.variance <= 1 + 1e-9:
        # No law with so few phases varies less than the Erlang, so it has the nearest moments.
        phases = erlang(order, 1.0)
        excess = gammaincc(order + 1, order * x) - x * gammaincc(order, order * x)
    else:
        if shape == anchor:
            phases = fit_coxian(grid, order)
        else:
            phases = nudged(_fit(anchor, anchor, order).phases, _unpacked(anchor), points)
        remaining = np.linalg.solve(-phases.generator, np.ones(order))
        excess = grid.exponentials(phases.generator)[:, 0] @ remaining
    return Fit(phases, float(abs(excess - _excess(points, x)).max()))


def _excess(points: Points, x: Floats) -> Floats:
    beyond = points.times.searchsorted(x)
    chance, mean = (
        np.append(terms[::-1].cumsum()[::-1], 0)[beyond]
        for terms in (points.weights, points.weights * points.times)
    )
    excess: Floats = mean - x * chance
    return excess
