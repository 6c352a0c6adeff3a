"""The SimPy engine against a minimal hand-written SimPy model, the cost of rules, and memory.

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

LEAST_SPEED = 0.76  # failures and repairs per CPU second, as a share of the minimal model's
MOST_FOR_RULES = 2.0  # the time per event of rules alone, over that of the same shop
MOST_GROWTH = 1.25  # peak memory at ten times the horizon
HORIZON = 25_000
ROUNDS = 9

CLASSIC_AS_RULES = rs.Rules(
    variables={"failed": 0},
    events=[
        rs.Event(
            name="failure",
            time=rs.Exponential(rate=0.15),
            clocks="15 - failed",
            set={"failed": "failed + 1"},
        ),
        rs.Event(
            name="repair",
            time=rs.Exponential(rate=3),
            when="failed > 0",
            set={"failed": "failed - 1"},
        ),
    ],
    up="failed == 0",
)
GROWING = rs.Rules(
    variables={"count": 0},
    events=[rs.Event(name="tick", time=rs.Exponential(rate=3), set={"count": "count + 1"})],
)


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


def rules(seed):
    """The same again, as rules alone."""
    totals = Observer(rs.Model(shop=CLASSIC_AS_RULES), Streams(seed)).watch(HORIZON).totals
    return totals["failure_rate"] + totals["repair_rate"]


def speed(model, seed):
    start = time.process_time()
    return model(seed) / (time.process_time() - start)


def peak_memory(model, horizon):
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

    ratios = [speed(engine, seed) / speed(rules, seed) for seed in range(ROUNDS)]
    ratio = statistics.median(ratios)
    print("Time per event of classic as rules alone, over that of the shop:")
    print(f"  ratio    {ratio:9.2f}  ({min(ratios):.2f} to {max(ratios):.2f})")
    met &= ratio <= MOST_FOR_RULES

    print("Peak memory of one run, at horizons of 10,000 and 100,000:")
    names = ("classic", "imperfect-coverage", "f-policy", "storms")
    models = {name: rs.load(name) for name in names} | {"a growing count": rs.Model(shop=GROWING)}
    for name, model in models.items():
        short, long = peak_memory(model, 10_000), peak_memory(model, 100_000)
        print(f"  {name:20} {short / 1e3:6.0f} kB {long / 1e3:6.0f} kB   ratio {long / short:.2f}")
        met &= long / short <= MOST_GROWTH

    print("Targets met." if met else "A target was missed.")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
