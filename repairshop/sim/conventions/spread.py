"""How widely the durations of a law vary. A sample would miss a tail that is rare and long."""

import math
from functools import lru_cache

import numpy as np

from repairshop.model import laws
from repairshop.model.scipy_law import ScipyLaw

HEAVY = 1.25
"""A law with a larger coefficient of variation counts as heavy-tailed."""

_WIDEST = 1e75  # so that its fourth power is still a number


@lru_cache(maxsize=256)
def variation(law: laws.Law) -> float:
    """A law's standard deviation over its mean. If that is infinite, what a sample shows of it."""
    cv = _exact_variation(law)
    if not math.isfinite(cv):
        cv = float(np.std(law.sample(np.random.default_rng(0), 4000) / law.mean))
    return min(cv, _WIDEST) if cv > 1e-12 else 0.0


def lacks_variance(law: laws.Law) -> bool:
    """Whether its tail is so heavy that no sum of its durations is ever near to normal."""
    return isinstance(law, ScipyLaw) and not math.isfinite(_exact_variation(law))


@lru_cache(maxsize=256)
@np.errstate(all="ignore")
def _exact_variation(law: laws.Law) -> float:
    """NaN for a law of the user's own."""
    if law.constant_rate is not None:
        return 1.0
    match law:
        case laws.Deterministic():
            square = 0.0
        case laws.Erlang():
            square = 1 / law.phases
        case laws.Gamma():
            square = 1 / law.shape
        case laws.Weibull():
            square = np.expm1(math.lgamma(1 + 2 / law.shape) - 2 * math.lgamma(1 + 1 / law.shape))
        case laws.Lognormal():
            return law.cv
        case laws.InverseGaussian():
            square = law.mean / law.shape
        case laws.Uniform():
            square = ((law.high - law.low) / law.mean) ** 2 / 12
        case laws.Hyperexponential():
            square = 2 * np.dot(law.probabilities, np.square(np.divide(law.means, law.mean))) - 1
        case laws.PhaseType():
            rates = -np.array(law.generator) * law.mean
            means = np.linalg.solve(rates, np.ones(len(rates)))
            square = 2 * np.dot(law.initial, np.linalg.solve(rates, means)) - 1
        case laws.Empirical():
            square = float(np.var(np.divide(law.values, law.mean)))
        case ScipyLaw():
            return float(law.frozen.std()) / law.mean
        case _:
            return math.nan
    return math.sqrt(max(square, 0))
