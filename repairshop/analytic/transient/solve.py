"""The two questions that the methods answer, and the check of every answer."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from repairshop.analytic.transient.chain import Chain, Moment
from repairshop.analytic.transient.choice import choose, run
from repairshop.errors import OptionError, SolverError
from repairshop.model.expressions import Floats
from repairshop.statespace.graphs import moves_only, reachable
from repairshop.statespace.states import Flags, Indices

TOLERANCE = 1e-8
"""The largest residual that a solution may have."""


class Evolution(NamedTuple):
    """The method that runs, and the chain at each time, computed as it is asked for."""

    method: str
    moments: Iterator[Moment]


class Survival(NamedTuple):
    """For each time, the chance that no target has been entered, and that one has."""

    reliability: Floats
    unreliability: Floats
    residual: float
    """The largest over the times."""
    method: str


def evolve(
    rates: coo_array, times: Sequence[float], method: str = "auto", start: Floats | None = None
) -> Evolution:
    """The probabilities at increasing `times`, from those of `start` or else from state 0.

    `rates[i, j]` is the rate from i to j; the diagonal is ignored and repeated entries add up.
    A request that is too large is refused here, and a failed check while `moments` is read.
    """
    size = rates.shape[0]
    chain, states = before_target(rates, np.zeros(size, bool), start)
    method, moments = _solve(chain, times, method)

    def spread(values: Floats) -> Floats:
        everywhere = np.zeros(size)
        everywhere[states] = values[:-1]
        return everywhere

    return Evolution(method, (Moment(spread(p), spread(a), error) for p, a, error, _ in moments))


def survival(
    rates: coo_array,
    target: Flags,
    times: Sequence[float],
    method: str = "auto",
    start: Floats | None = None,
) -> Survival:
    """Whether a `target` state has been entered by each time. Each side is summed directly."""
    chain, _ = before_target(rates, target, start)
    method, moments = _solve(chain, times, method)
    rows = [(p[:-1].sum(), p[-1], error) for p, _, error, _ in moments]
    reliability, unreliability, errors = np.minimum(np.reshape(rows, (-1, 3)), 1).T
    return Survival(reliability, unreliability, float(errors.max(initial=0)), method)


def before_target(rates: coo_array, target: Flags, start: Floats | None) -> tuple[Chain, Indices]:
    """The chain on the states that can come before a target, with the targets as its last state."""
    matrix = moves_only(rates)
    moves = matrix.tocoo()
    live = ~target[moves.row]
    with np.errstate(all="ignore"):
        whole = Chain(matrix, start)
        roots = np.flatnonzero(whole.start())
        reached = reachable(moves.row[live], moves.col[live], len(target), roots)
        states = np.flatnonzero(reached & ~target)
        chain = whole.within(states)
    if not np.isfinite(chain.pace) or (chain.rates.data < 0).any():
        raise SolverError("A rate is negative, or more than floating point can hold.")
    return chain, states


def _solve(chain: Chain, times: Sequence[float], method: str) -> tuple[str, Iterator[Moment]]:
    at = np.array(times, float)
    if not (np.isfinite(at).all() and (at >= 0).all() and (np.diff(at) > 0).all()):
        raise OptionError("The times must be finite, at least 0, and increasing.")
    later = at[(at > 0) & (chain.pace > 0)]
    method = choose(chain, later, method)
    unchecked = run(chain, later, method) if len(later) else iter(())

    def moments() -> Iterator[Moment]:
        for _ in range(len(at) - len(later)):
            yield Moment(chain.start(), chain.start(), 0.0)
        for time, moment in zip(later, unchecked, strict=True):
            yield checked(moment, time, method)

    return method, moments()


def checked(moment: Moment, time: float, method: str) -> Moment:
    """Add to the method's own residual the probability that was lost, gained or negative."""
    vectors = moment.probabilities, moment.averages
    gaps = [abs(v.sum() - 1) - v[v < 0].sum() for v in vectors]
    error = float(np.max([moment.residual, *gaps]))
    if not error <= TOLERANCE:
        raise SolverError(
            f"The solution by {method} fails its check at time {time:g}: its residual is "
            f"{error:.1g}, and at most {TOLERANCE:g} is accepted. Try another method."
        )
    return Moment(vectors[0].clip(0, 1), vectors[1].clip(0, 1), error, moment.jumps)
