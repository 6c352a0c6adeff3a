"""The fits of one law that each improve on the last, and what their answers say of the error."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from repairshop.analytic.fits.stand_ins import Fit, Fits
from repairshop.analytic.fits.window import Window
from repairshop.analytic.settings import FEWEST_PHASES
from repairshop.model.expressions import Floats
from repairshop.model.laws import Law

_IMPROVEMENT = 0.8  # a fit is worth a rung if it has at most this share of the last distance
_LEAST_FACTOR, _SAFETY, _MOST_LUCK = 1.0, 1.5, 6.0
_LEAST_FAR, _RARE, _MOST_GROWTH = 1.0, 3.0, 200.0
_REGULAR = 0.1  # a standard deviation, in means
_LUMPY = 0.1  # the chance that two draws are equal
_LUMPY_BLUR = 6.3  # distances, which for a fixed time make 2.5 standard deviations of its fit


class Ladder:
    """Rungs are made as they are reached, with no more than `most` phases."""

    def __init__(self, law: Law, window: Window, most: int | None = None) -> None:
        self.law, self._window, self._fits = law, window, Fits(law, window)
        odds = self._fits.odds
        parts = odds < -_RARE, abs(odds) <= _RARE, odds > _RARE
        self._parts = [part for part in parts if part.any()]
        self._orders: Iterator[int] = self._fits.orders(most)
        self.rungs: list[Fit] = []

    @property
    def lumpy(self) -> bool:
        """Whether single durations have much of the chance, which no phase-type law imitates."""
        return self.law.atomic and bool((self._fits.points.weights**2).sum() > _LUMPY)

    @property
    def regular(self) -> bool:
        """Whether clocks with this law can keep in step for far longer than those of a fit."""
        return self.lumpy or self._fits.variance < _REGULAR**2

    def reach(self, height: float) -> int:
        """The highest rung up to this one, counting from 0."""
        while len(self.rungs) <= height and (order := next(self._orders, None)):
            fit = self._fits[order]
            if len(self.rungs) < FEWEST_PHASES or self._improves(fit):
                self.rungs.append(fit)
        return int(min(height, len(self.rungs) - 1))

    def below(self, height: int) -> Sequence[int]:
        """The rungs whose answers judge that of this one. The law itself needs none."""
        return range(max(height - 2, 0), height) if self.rungs[height].distance else ()

    def blur(self, height: int, times: Floats) -> Floats:
        """By how much a fit may misplace what happens at these times, in one draw or several."""
        law, points = self.law, self._fits.points
        width = _LUMPY_BLUR if self.lumpy else _SAFETY * (2 if law.bounded else 1)
        blur = width * self.rungs[height].distance * np.sqrt(times * np.minimum(times, law.mean))
        at_once = points.weights[points.times == 0].sum()  # which no fit has any chance of
        return np.where(times < law.mean / 100, np.maximum(blur, 3 * at_once * law.mean), blur)

    def smear(self, height: int) -> float:
        """The spread, in means, that a fit gives to a narrow law, or to a lump or an edge."""
        fit = self.rungs[height]
        beyond = math.sqrt(max(1 / fit.phases.order - self._fits.variance, 0))
        local = self.law.bounded * _LUMPY_BLUR / 2.5 * fit.distance
        return max(beyond, local) if fit.distance else 0.0

    def hides_steps(self, height: int, shift: float) -> bool:
        """Whether even the fit's response to its own mean cannot show the end of such a shift."""
        several_lumps = self.lumpy and self._fits.variance > _REGULAR**2
        return several_lumps or self.smear(height) * self.law.mean > shift / 6

    def error(self, height: int, values: Floats, lower: int, lower_values: Floats) -> Floats:
        """How far the values may yet move, if they move as the misses of the fit shrink.

        The first sliver, the bulk and the tail are each judged alone, since a value may rest on any
        of them. Where the fits have stalled short of the law, a small step stands for a large error.
        A value may be a sum, of which one term follows a chance, or else a power of that chance.
        Two poor fits can agree by luck, so a small step from a poor fit counts several times.
        """
        fit, below = self.rungs[height], self.rungs[lower]
        to_go, powers = _LEAST_FACTOR if lower == height - 1 else _LEAST_FAR, 0.0
        if self.law.bounded or self._window.timed:  # a corner is sharper than any race
            near, far = fit.distance, below.distance
            to_go = max(to_go, near / max(far - near, (1 - _IMPROVEMENT) * near))
        with np.errstate(all="ignore"):
            for part in self._parts:
                weights, near = self._fits.races.weights[part], fit.misses[part]
                moved = below.misses[part] - near
                to_go = max(to_go, _ratio(weights * np.expm1(-near), weights * np.expm1(moved)))
                powers = max(powers, _ratio(weights * near.clip(max=0), weights * moved))
            step = np.where(values == lower_values, 0, abs(values - lower_values))
            growth = np.where(lower_values == 0, 0, abs(np.log(abs(values / lower_values))))
            error: Floats = np.fmax(
                to_go * step, abs(values) * np.expm1(np.minimum(powers * growth, _MOST_GROWTH))
            )
            lucky = np.minimum(3 * fit.distance**2 * abs(values), _MOST_LUCK * step)
        return _SAFETY * np.where(step == 0, 0, np.fmax(error, lucky))

    def _improves(self, fit: Fit) -> bool:
        last, weights = self.rungs[-1], self._fits.races.weights
        misfit, before = (np.linalg.norm(weights * np.arcsinh(x.misses)) for x in (fit, last))
        return bool(misfit <= _IMPROVEMENT * before or fit.distance <= _IMPROVEMENT * last.distance)


def _ratio(left: Floats, moved: Floats) -> float:
    return float(abs(left).max() / (abs(moved).max() + 1e-12))
