"""The regenerative method against the SimPy engine, and its memory with 500 machines.

The model is `imperfect-coverage` with lognormal repairs. SimPy runs until the 95% interval of
`failed` alone is within 0.5%. Times are CPU seconds, summed over threads. It exits with status 1
if a target is missed.

    python benchmarks/general_repair.py
"""

import math
import multiprocessing
import statistics
import sys
from concurrent.futures import ProcessPoolExecutor

from exact_solver import example, peak_memory, timed

import repairshop as rs

LEAST_RATIO, MOST_MEMORY = 100, 1e9
PRECISION, HORIZON, WARMUP = 0.005, 10_000, 100


def shop(**parameters):
    plain = example("imperfect-coverage", **parameters).shop
    return plain.replace(repair=rs.Repair(time=rs.Lognormal(mean=plain.repair.time.mean, cv=1.5)))


def solve_large():
    seconds, solution = timed(rs.solve, shop(M=500))
    return solution.states, seconds, peak_memory()


def simulate(replications):
    options = {"horizon": HORIZON, "warmup": WARMUP, "workers": 1, "rng": 1}
    return rs.simulate(shop(), replications=replications, **options)


def width(simulation):
    value, low, high = simulation["failed"]
    return (high - low) / 2 / value


def main():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as child:
        states, seconds, peak = child.submit(solve_large).result()
    print(f"M = 500: {states:,} states, {seconds:.1f} s, {peak / 1e9:.2f} GB")

    replications, simulation = 20, simulate(20)
    theirs = math.nan
    while math.isnan(theirs) or width(simulation) > PRECISION:  # only the last run is timed
        replications = math.ceil(replications * (width(simulation) / PRECISION) ** 2) + 1
        theirs, simulation = timed(simulate, replications)
    runs = [timed(rs.solve, shop()) for _ in range(9)]
    ours, solution = statistics.median(seconds for seconds, _ in runs), runs[0][1]
    # What it would have taken to reach the precision and no more.
    needed = theirs * (width(simulation) / PRECISION) ** 2
    value, low, high = simulation["failed"]
    print(f"  {solution.method:13} {ours:7.3f} s   failed {solution['failed']:.5f}")
    print(f"  SimPy         {needed:7.1f} s   failed {value:.5f} ({low:.5f} to {high:.5f})")
    print(f"  ratio         {needed / ours:7.0f}     from {simulation.events:,} events")
    agree = abs(solution["failed"] - value) <= high - low
    met = agree and solution.exact and needed / ours >= LEAST_RATIO and peak < MOST_MEMORY
    print("Targets met." if met else "A target was missed.")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
