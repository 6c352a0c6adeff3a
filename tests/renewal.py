"""Exact values for a cold spare and for a mirror, by integration with SciPy's own laws."""

import math

import numpy as np
from scipy import stats
from scipy.special import gamma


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


def mirror_unreliability(time, shape=0.7, mean=1e6, repair=24):
    """Good to 1e-4 of itself. The disks are independent, each with a renewal process.

    Outages come at the rate 2 m q, where m is a disk's rate of failures and q its chance to be
    down. Talbot's rule gets both from their Laplace transforms. An outage is not the first if the
    new disk of the last one failed before the other was back.
    """

    def life(z):
        k = np.arange(1, 20)
        powers = (mean / gamma(1 + 1 / shape) * np.asarray(z)[..., None]) ** (-k * shape)
        return powers @ (-((-1.0) ** k) * gamma(1 + k * shape) / gamma(1 + k))

    places, weights = np.polynomial.legendre.leggauss(100)
    places = (places + 1) / 2
    at, angle = time * places[:, None] ** 5, (np.arange(24) + 0.5) * np.pi / 24
    z = 8 / at * angle * (1 / np.tan(angle) + 1j)
    along = 8 / at * (1 / np.tan(angle) - angle / np.sin(angle) ** 2 + 1j) * np.exp(z * at) / 24
    failures = along * life(z) / (1 - life(z) / (1 + repair * z))
    m, q = failures.imag.sum(axis=1), (failures / (z + 1 / repair)).imag.sum(axis=1)
    return (m * q * 5 * time * places**4) @ weights * (1 - life(1 / repair))
