"""Which method runs: the cheapest by an estimate, or the one asked for if it can finish."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

from repairshop.analytic.transient import runge_kutta, squaring, uniformization
from repairshop.analytic.transient.chain import Chain, Moment
from repairshop.errors import OptionError, TooLargeError
from repairshop.model.expressions import Floats


class Method(NamedTuple):
    """A solver for increasing times above 0, on a chain that has a move."""

    run: Callable[[Chain, Floats], Iterator[Moment]]
    seconds: Callable[[Chain, Floats], float]
    obstacle: str


_STEPS = "its steps are as short as the fastest move"
SOLVERS = {
    "runge-kutta": Method(runge_kutta.run, runge_kutta.seconds, _STEPS),
    "uniformization": Method(uniformization.run, uniformization.seconds, _STEPS),
    "squaring": Method(squaring.run, squaring.seconds, "it multiplies dense matrices"),
}
METHODS = tuple(SOLVERS)

_LIMIT = 300.0  # estimated seconds


def choose(chain: Chain, times: Floats, method: str) -> str:
    """The name of the method to run."""
    if method != "auto" and method not in SOLVERS:
        raise OptionError(f"There is no method {method!r}. Use auto, {', '.join(METHODS)}.")
    if not len(times):
        return "uniformization" if method == "auto" else method
    if method != "auto" and SOLVERS[method].seconds(chain, times) <= _LIMIT:
        return method
    costs = {name: SOLVERS[name].seconds(chain, times) for name in ("uniformization", "squaring")}
    best = min(costs, key=costs.__getitem__)
    if method == "auto" and costs[best] <= _LIMIT:
        return best
    raise TooLargeError(f"Too large. {math.inf}")
