"""The laws that fit one set of durations, best first, with intervals and a test."""

import math
from typing import NamedTuple

import numpy as np
from scipy import stats

from repairshop.errors import LogError, ModelError
from repairshop.fitting.likelihood import EXPONENTIAL, FAMILIES, Family, Likelihood, Peak
from repairshop.model.expressions import Floats
from repairshop.results.fits import Durations, FittedLaw
from repairshop.results.kinds import Estimate
from repairshop.text import listing

_FEW = 30
_Z = float(stats.norm.ppf(0.975))


class Ranking(NamedTuple):
    laws: dict[str, FittedLaw]
    rejects_exponential: bool
    notes: list[str]


def rank(data: Durations) -> Ranking:
    count, total = int(data.observed.sum()), float(data.times.sum())
    if not total:
        raise LogError("Every duration is 0, so no law can be fitted.")
    if not count:
        raise LogError(
            "Every duration is censored, so no law can be fitted. If the "
            f"time is exponential, its mean is above {total / math.log(20):.6g}, with 95% "
            "confidence."
        )
    likelihood = Likelihood(data)
    # Twice the total time over the mean is chi-squared, exactly so when nothing is censored.
    high, low = (total / stats.gamma.ppf(p, count) for p in (0.025, 0.975))
    plain = likelihood.at(EXPONENTIAL, np.log([total / count]))
    mean = Estimate(total / count, float(low), float(high))
    fits = [_fitted(EXPONENTIAL, {"mean": mean}, plain, data.unit)]
    missing = []
    for family in FAMILIES:
        if fitted := _from_peak(family, likelihood.peak(family), data.unit):
            fits.append(fitted)
        else:
            missing.append(family.law.dist)
    notes = []
    if missing:
        notes.append(
            f"There is no fit for {listing(missing)}: with these data, the likelihood has no "
            "maximum at finite parameters."
        )
    if count < _FEW and len(fits) > 1:
        notes.append(
            f"With under {_FEW} events, all intervals but the exponential's are too narrow."
        )
    if zeros := int((data.observed & (data.times == 0)).sum()):
        notes.append(
            f"Durations of zero: {zeros:,}. Each counts as a time below "
            f"{likelihood.resolution:.6g}, which is half the shortest of the others."
        )
        plain = peak.loglik if (peak := likelihood.peak(EXPONENTIAL)) else plain
    if idle := int((~data.observed & (data.times == 0)).sum()):
        notes.append(f"Durations censored at zero: {idle:,}. They say nothing about the law.")
    rejected = 2 * (max(fit.loglik for fit in fits) - plain) > _critical_value(count)
    return Ranking({x.law.dist: x for x in sorted(fits, key=lambda x: x.aic)}, rejected, notes)


def _critical_value(count: int) -> float:
    """For twice the gain in log-likelihood over the exponential law, at the 5% level or less.

    Two of the rivals contain that law, so each gets half the level. The other two win by chance
    only in small samples, which the second factor allows for.
    """
    return float(stats.chi2.isf(0.025, 1)) * (1 + 3 / count)


def _from_peak(family: Family, peak: Peak | None, unit: str | None) -> FittedLaw | None:
    """Each parameter's logarithm is linear in the point, and is taken to be normal."""
    if peak is None:
        return None

    def logs(point: Floats) -> Floats:
        values = family.parameters(*np.exp(point).tolist())
        return np.array([x if name == "mu" else math.log(x) for name, x in values.items()])

    middle = logs(peak.point)
    slopes = np.array([logs(peak.point + axis) - middle for axis in np.eye(2)])
    half = _Z * np.sqrt(np.diag(slopes.T @ peak.covariance @ slopes))
    ends = np.column_stack([middle, middle - half, middle + half])
    with np.errstate(over="ignore"):
        estimates = {
            name: Estimate(*(x if name == "mu" else np.exp(x)).tolist())
            for name, x in zip(family.parameters(1, 1), ends, strict=True)
        }
    try:
        return _fitted(family, estimates, peak.loglik, unit)
    except ModelError:  # its mean is beyond what a model can hold
        return None


def _fitted(
    family: Family, parameters: dict[str, Estimate], loglik: float, unit: str | None
) -> FittedLaw:
    law = family.law(**{name: x.value for name, x in parameters.items()})
    keys = ", ".join(f"{name} = {x.value:.8g}" for name, x in parameters.items())
    keys += f', unit = "{unit}"' if unit else ""
    time = f'{{ dist = "{law.dist}", {keys} }}'
    return FittedLaw(loglik, 2 * len(parameters) - 2 * loglik, law.mean, time, law, parameters)
