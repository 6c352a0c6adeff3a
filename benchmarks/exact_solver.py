"""The exact solver against SciPy's sparse LU alone, and its time and memory at a million states.

Run it with `python benchmarks/exact_solver.py`. It exits with status 1 if a target is missed.
Times are CPU seconds, summed over threads.
"""

import multiprocessing
import resource
import statistics
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy.sparse import csc_array, diags_array
from scipy.sparse.linalg import splu

import repairshop as rs
from repairshop.analytic.chains.generator import transition_rates
from repairshop.statespace.graphs import moves_only
from repairshop.statespace.space import explore
from repairshop.statespace.states import total

MOST_RATIO = 4  # building and solving, over sparse LU alone
MOST_MEMORY = 4e9  # bytes, at a million states
MOST_GROWTH = 12  # the time for ten times the states
ROUNDS = 7


def example(name, **parameters):
    return rs.load(name).with_parameters(**parameters)


def timed(function, *arguments):
    start = time.process_time()
    result = function(*arguments)
    return time.process_time() - start, result


def pinned_system(plant):
    """The balance equations with a likely state pinned, and the number failed in each state."""
    space = explore(plant.shop, max_states=10**6)
    rates, failed = moves_only(transition_rates(space)), total(space.states.failed)
    balance = csc_array((rates - diags_array(rates.sum(axis=1))).T)
    pin = failed.argmax()  # the load is heavy
    free = np.delete(np.arange(len(space)), pin)
    right = -balance[free][:, [pin]].toarray().ravel()
    return balance[free][:, free], right, np.append(failed[free], failed[pin])


def sparse_lu_alone(matrix, right):
    weights = np.append(splu(matrix, permc_spec="MMD_AT_PLUS_A").solve(right), 1)
    return weights / weights.sum()


def against_sparse_lu():
    plant = example("two-types", N=182)
    matrix, right, failed = pinned_system(plant)
    pairs = []
    for _ in range(ROUNDS):
        ours, solution = timed(rs.solve, plant)
        theirs, probabilities = timed(sparse_lu_alone, matrix, right)
        pairs.append((ours, theirs))
    agree = np.isclose(solution["failed"], probabilities @ failed, rtol=1e-9)
    ratios = [ours / theirs for ours, theirs in pairs]
    ratio = statistics.median(ratios)
    print(f"two-types with {solution.states:,} states, medians of alternating runs:")
    print(f"  build and solve  {statistics.median(ours for ours, _ in pairs):6.2f} s")
    print(f"  sparse LU alone  {statistics.median(theirs for _, theirs in pairs):6.2f} s")
    print(f"  ratio            {ratio:6.2f}  ({min(ratios):.2f} to {max(ratios):.2f})")
    print(f"  the answers {'agree' if agree else 'DIFFER'}")
    return agree and ratio <= MOST_RATIO


def peak_memory():
    unit = 1 if sys.platform == "darwin" else 1024
    return unit * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def solve_once(name, parameters):
    seconds, solution = timed(rs.solve, example(name, **parameters))
    return solution.states, solution.method, seconds, peak_memory()


def fits_in_memory(name, **parameters):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as child:
        states, method, seconds, peak = child.submit(solve_once, name, parameters).result()
    print(f"  {name:20} {states:9,} states  {method:18} {seconds:5.1f} s {peak / 1e9:5.2f} GB")
    return peak < MOST_MEMORY


def grows_linearly():
    plants = [example("imperfect-coverage", M=machines) for machines in (25_000, 250_000)]
    pairs = [[timed(rs.solve, plant)[0] for plant in plants] for _ in range(ROUNDS)]
    ratios = [large / small for small, large in pairs]
    ratio = statistics.median(ratios)
    print("imperfect-coverage, medians of alternating runs:")
    print(f"  M = 25,000       {statistics.median(small for small, _ in pairs):6.2f} s")
    print(f"  M = 250,000      {statistics.median(large for _, large in pairs):6.2f} s")
    print(f"  ratio            {ratio:6.2f}  ({min(ratios):.2f} to {max(ratios):.2f})")
    return ratio <= MOST_GROWTH


def main():
    # These come first, because a child's peak memory starts from that of its parent.
    print("A million states, each in a process of its own:")
    met = [fits_in_memory("two-types", N=577), fits_in_memory("imperfect-coverage", M=250_000)]
    met += [against_sparse_lu(), grows_linearly()]
    print("Targets met." if all(met) else "A target was missed.")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
