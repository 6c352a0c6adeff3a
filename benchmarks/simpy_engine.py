"""The SimPy engine against a minimal hand-written SimPy model, and its memory by horizon.

Run it with `make bench`. It exits with status 1 if a target is missed.
"""

import random
import statistics
import sys
import time
import tracemalloc

import simpy

import repairshop as rs
from repairshop.sim.conventions.streams import Streams
from repairshop.sim.subjects.shops.observer import Observer

LEAST_SPEED = 0.6  # failures and repairs per CPU second, as a share of the minimal model's
MOST_GROWTH = 1.25  # peak memory at ten times the horizon
HORIZON = 25_000
ROUNDS = 9


def minimal(seed):
    """`classic` with one process per machine and one Resource. It measures nothing."""
    env, rng = simpy.Environment(), random.Random(seed)
    repairer = simpy.Resource(env, capacity=1)
    done = 0

    def machine():
        nonlocal done
        while True:
            yield env.timeout(rng.expovariate(0.15))
            done += 1
            with repairer.request() as request:
                yield request
                yield env.timeout(rng.expovariate(3.0))
            done += 1

    for _ in range(15):
        env.process(machine())
    env.run(until=HORIZON)
    return done


def engine(seed):
    """The same shop in the engine, with every measure observed."""
    totals = Observer(rs.load("classic"), Streams(seed)).watch(HORIZON).totals
    return totals["failure_rate"] + totals["throughput"]


def speed(model, seed):
    start = time.process_time()
    return model(seed) / (time.process_time() - start)


def peak_memory(name, horizon):
    model = rs.load(name)
    tracemalloc.start()
    Observer(model, Streams(1)).watch(horizon)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return peak


def main():
    pairs = [(speed(engine, seed), speed(minimal, seed)) for seed in range(ROUNDS)]
    ratios = [ours / theirs for ours, theirs in pairs]
    ratio = statistics.median(ratios)
    print("Failures and repairs per CPU second on classic, medians of alternating runs:")
    print(f"  engine   {statistics.median(ours for ours, _ in pairs):9,.0f}")
    print(f"  minimal  {statistics.median(theirs for _, theirs in pairs):9,.0f}")
    print(f"  ratio    {ratio:9.2f}  ({min(ratios):.2f} to {max(ratios):.2f})")
    met = ratio >= LEAST_SPEED

    print("Peak memory of one run, at horizons of 10,000 and 100,000:")
    for name in ("classic", "imperfect-coverage", "f-policy"):
        short, long = peak_memory(name, 10_000), peak_memory(name, 100_000)
        print(f"  {name:20} {short / 1e3:6.0f} kB {long / 1e3:6.0f} kB   ratio {long / short:.2f}")
        met &= long / short <= MOST_GROWTH

    print("Targets met." if met else "A target was missed.")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
