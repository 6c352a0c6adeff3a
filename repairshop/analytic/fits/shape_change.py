"""Carrying a fit over to a law of nearly the same shape, smoothly.

The likelihood of a Coxian law is almost flat, so two searches for nearly equal laws end in places
that differ by more than the laws do. Answers would then jitter as a shape moves, and have no
derivative. So only shapes of three digits are searched for. For any other, the nearest such fit
takes damped least-squares steps, which move its smoothed survival function as the law's moves.
"""

import numpy as np
from scipy.special import gammainc

from repairshop.analytic.fits.coxian_em import coxian_generator
from repairshop.analytic.laws.phases import Phases, coxian
from repairshop.analytic.laws.quadrature import Points
from repairshop.model.expressions import Floats
from repairshop.model.laws import Gamma, InverseGaussian, Law, Lognormal, Weibull

_STAGES = 8  # the survival function is read at Erlang times of this order, which smooths it
_MEANS = np.geomspace(1 / 64, 64, 49)
_DAMPING, _STEPS = 1e-3, 3
_FREE = {Gamma: "shape", Weibull: "shape", InverseGaussian: "shape", Lognormal: "cv"}


def anchor_of(law: Law) -> Law:
    """The law whose fits serve this one. Both have a mean of 1."""
    key = _FREE.get(type(law))
    return law.replace(**{key: float(f"{getattr(law, key):.3g}")}) if key else law


def nudged(fit: Phases, anchor: Points, law: Points) -> Phases:
    """From a Coxian fit of `anchor` to one of `law`."""
    order, rates = fit.order, np.append(fit.exits, fit.steps.diagonal(1))
    # A complex step gives the derivatives by the logarithms of the rates.
    slopes = np.transpose([_outlives(rates * (1 + 1e-30j * row)) for row in np.eye(len(rates))])
    slopes = slopes.imag * 1e30
    before, after = (gammainc(_STAGES, np.outer(_STAGES / _MEANS, x)) @ w for x, w in (anchor, law))
    normal = slopes.T @ slopes + _DAMPING**2 * np.eye(len(rates))
    wanted = _outlives(rates) + after - before
    for _ in range(_STEPS):
        rates = rates * np.exp(np.linalg.solve(normal, slopes.T @ (wanted - _outlives(rates))))
    moved = coxian(rates[order:], rates[:order])
    return moved.faster(float(np.linalg.solve(-moved.generator, np.ones(order))[0]))


def _outlives(rates: np.ndarray) -> Floats:
    """The chance that the Coxian law outlives each Erlang time. The exits come first."""
    generator = coxian_generator(rates)
    stage = np.linalg.inv(np.eye(len(generator)) - np.multiply.outer(_MEANS / _STAGES, generator))
    chances: Floats = np.linalg.matrix_power(stage, _STAGES)[:, 0].sum(axis=1)
    return chances
