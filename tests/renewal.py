"""Exact values for one machine with a cold spare, by integration with SciPy's own laws."""

import math

import numpy as np
from scipy import stats


def frozen(law):
    """A Weibull, gamma or lognormal law, from its mean and its shape or cv."""
    if law.dist == "weibull":
        return stats.weibull_min(law.shape, scale=law.mean / math.gamma(1 + 1 / law.shape))
    if law.dist == "gamma":
        return stats.gamma(law.shape, scale=law.mean / law.shape)
    spread = 1 + law.cv**2
    return stats.lognorm(math.sqrt(math.log(spread)), scale=law.mean / math.sqrt(spread))


def cold_spare_truth(life, repair):
    """The unavailability and the mttf, for a life X and a repair R.

    The shop starts afresh whenever a life and a repair begin together. So the first is
    E max(R - X, 0) / E max(X, R), and by Wald's identity the second is E X (1 + 1 / P(X < R)).
    """
    logs, step = np.linspace(-80, 40, 24_001, retstep=True)
    x = repair.mean * np.exp(logs)  # the trapezoidal rule on this scale converges exponentially
    failed, work = frozen(life).cdf(x) * x * step, frozen(repair)
    down = failed @ work.sf(x)
    return down / (life.mean + down), life.mean * (1 + 1 / (failed @ work.pdf(x)))
