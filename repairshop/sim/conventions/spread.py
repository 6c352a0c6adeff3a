"""How widely the durations of a law vary. A sample would miss a tail that is rare and long."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from repairshop.model import laws
from repairshop.model.expressions import Floats
from repairshop.model.scipy_law import ScipyLaw

HEAVY = 1.25
"""A law with a larger coefficient of variation counts as heavy-tailed."""

_WIDEST = 1e50  # so that its powers are still numbers


class Tail(NamedTuple):
    """The durations that make up most of a law's variance. Both are 1 for the exponential law."""

    length: float = 1.0
    """Of one, in means."""
    rarity: float = 1.0
    """The draws that it takes to see one."""


@lru_cache(maxsize=256)
def variation(law: laws.Law) -> float:
    """A law's standard deviation over its mean. If that is infinite, what a sample shows of it."""
    if law.constant_rate is not None:
        return 1.0
    square = _moment(law, 2) - 1
    if not 1e-6 < square < math.inf:  # a sample has no rounding to lose a narrow law in
        square = float(np.var(_sample(law)))
    return min(math.sqrt(square), _WIDEST) if square > 1e-24 else 0.0


@lru_cache(maxsize=256)
def tail_of(law: laws.Law) -> Tail:
    """That of a heavy law, from its moments m2 and m3.

    If a share p of the draws are exponential with a long mean x, then m2 = 2 p x^2 and
    m3 = 6 p x^3. So x = m3 / (3 m2), and 1 / p = 2 x^2 / m2.
    """
    if variation(law) <= HEAVY:
        return Tail()
    second, third = 1 + variation(law) ** 2, _moment(law, 3)
    if not math.isfinite(third):
        third = max(float(np.mean(_sample(law) ** 3)), second**3)  # as for a lognormal law
    length = min(max(third / second / 3, second / 2), _WIDEST**2)
    return Tail(length, 2 * length**2 / second)


def lacks_variance(law: laws.Law) -> bool:
    """Whether its tail is so heavy that no sum of its durations is ever near to normal."""
    return isinstance(law, ScipyLaw) and not math.isfinite(_moment(law, 2))


def _sample(law: laws.Law) -> Floats:
    return law.sample(np.random.default_rng(0), 4000) / law.mean


@lru_cache(maxsize=256)
@np.errstate(all="ignore")
def _moment(law: laws.Law, k: int) -> float:
    """E (X / mean)^k, for k of 2 or 3. It is NaN for a law of the user's own."""
    match law:
        case laws.Deterministic():
            return 1.0
        case laws.Erlang() | laws.Gamma():
            shape = law.phases if isinstance(law, laws.Erlang) else law.shape
            return math.prod(1 + i / shape for i in range(k))
        case laws.Weibull():
            log = math.lgamma(1 + k / law.shape) - k * math.lgamma(1 + 1 / law.shape)
            return float(np.exp(log))
        case laws.Lognormal():
            return float(np.exp(law.sigma**2 * k * (k - 1) / 2))
        case laws.InverseGaussian():
            square = law.mean / law.shape
            return 1 + square if k == 2 else 1 + 3 * square * (1 + square)
        case laws.Uniform():
            square = ((law.high - law.low) / law.mean) ** 2 / 12
            return 1 + square if k == 2 else 1 + 3 * square
        case laws.Hyperexponential():
            means = np.divide(law.means, law.mean)
            return math.factorial(k) * float(np.dot(law.probabilities, means**k))
        case laws.PhaseType():
            times = np.linalg.matrix_power(np.linalg.inv(np.multiply(law.generator, -law.mean)), k)
            return math.factorial(k) * float(np.dot(law.initial, times).sum())
        case laws.Empirical():
            return float(np.mean(np.divide(law.values, law.mean) ** k))
        case ScipyLaw():
            square = float(law.frozen.var() / law.mean**2)
            return (
                1 + square
                if k == 2
                else float(1 + 3 * square + law.frozen.stats("s") * square**1.5)
            )
    return math.nan
