"""Which method runs: the cheapest by an estimate, or the one asked for if it can finish."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import csr_array

from repairshop.analytic.transient import implicit, runge_kutta, squaring, uniformization
from repairshop.analytic.transient.chain import LIMIT, Chain, Moment
from repairshop.errors import OptionError, TooLargeError
from repairshop.model.expressions import Floats

# Each module has `run` and `seconds`, for increasing times above 0 on a chain that has a move.
_MODULES = {
    "runge-kutta": runge_kutta,
    "uniformization": uniformization,
    "squaring": squaring,
    "implicit": implicit,
}
METHODS = tuple(_MODULES)

_POSITIVE = ("uniformization", "squaring")  # they never subtract, so they keep the most digits
_QUICK = 1.0  # seconds, below which no faster method is sought
_HANDICAP = 3  # how many times cheaper the implicit method must look


def choose(chain: Chain, times: Floats, method: str) -> str:
    """The name of the method to run."""
    if method != "auto" and method not in METHODS:
        raise OptionError(f"There is no method {method!r}. Use one of auto, {', '.join(METHODS)}.")
    if method == "auto":
        return _cheapest(chain, times) if len(times) else "uniformization"
    # The implicit method judges its own cost, from where it finds the probability.
    if len(times) and method != "implicit" and _MODULES[method].seconds(chain, times) > LIMIT:
        cause = (
            f"it multiplies dense matrices, and the chain has {chain.size - 1:,} states"
            if method == "squaring"
            else f"its steps follow the fastest rate, {chain.pace:.3g}, all the way to time "
            f"{times[-1]:g}, on {chain.size - 1:,} states"
        )
        other = _cheapest(chain, times)
        doubt = "" if _MODULES[other].seconds(chain, times) <= LIMIT else ", if any will do"
        raise TooLargeError(
            f"The {method} method would take too long: {cause}. Use the {other} method{doubt}."
        )
    return method


def run(chain: Chain, times: Floats, method: str) -> Iterator[Moment]:
    """The unchecked moments. A refusal comes at once if it can be foreseen."""

    def with_cure(error: TooLargeError) -> TooLargeError:
        cost, other = cheapest_positive(chain, times)
        if cost <= LIMIT:
            return TooLargeError(f"{error} Use the {other} method.")
        return TooLargeError(
            f"{error} The other methods would take too long as well. Use simulate, or ask for an "
            "earlier time, or make the model smaller."
        )

    def rest(moments: Iterator[Moment]) -> Iterator[Moment]:
        try:
            yield from moments
        except TooLargeError as error:
            raise with_cure(error) from None

    try:
        return rest(_MODULES[method].run(chain, times))
    except TooLargeError as error:
        raise with_cure(error) from None


def seconds(rates: csr_array, times: Sequence[float]) -> float:
    """The rough cost of the method that would be chosen."""
    chain, at = Chain(rates), np.array(times)
    return float(_MODULES[_cheapest(chain, at)].seconds(chain, at)) if chain.pace else 0.0


def _cheapest(chain: Chain, times: Floats) -> str:
    cost, method = cheapest_positive(chain, times)
    if cost <= _QUICK or cost <= min(LIMIT, _HANDICAP * implicit.seconds(chain, times)):
        return method
    return "implicit"


def cheapest_positive(chain: Chain, times: Floats) -> tuple[float, str]:
    """The cost and the name of the cheaper of the methods that never subtract."""
    return min((_MODULES[name].seconds(chain, times), name) for name in _POSITIVE)
