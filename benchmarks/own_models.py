"""A user's own SimPy model: how often its intervals cover, and what watching it costs.

    python benchmarks/own_models.py coverage [TRIALS [MODEL...]]
    python benchmarks/own_models.py cost

`coverage` repeats `simulate` at its defaults on five scripts whose values are known from theory.
`cost` times a script with three measures, trial and scouting included, against the same script
run bare for as many events as the replications had.
"""

import math
import random
import sys
import time
from functools import partial
from pathlib import Path

import joblib
import numpy as np
import simpy

import repairshop as rs

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from scripts import slow_beside_quick


def queue(env, rng, watch, load=0.9):
    """An M/M/1 queue as a single process, which has a third of the events of `desk`."""
    customers = 0

    def changes():
        nonlocal customers
        while True:
            rate = load + (customers > 0)
            yield env.timeout(random.expovariate(rate))
            customers += 1 if random.random() * rate < load else -1

    env.process(changes())
    watch.state("customers", lambda: customers)
    watch.average("busy", "customers > 0")


def desk(env, rng, watch, load=0.9):
    """The same queue with a resource, and a process for each customer."""
    server = simpy.Resource(env)

    def customer():
        with server.request() as turn:
            yield turn
            yield env.timeout(random.expovariate(1))

    def source():
        while True:
            yield env.timeout(random.expovariate(load))
            env.process(customer())

    env.process(source())
    if watch:
        watch.resource("server", server)


def fleet(env, rng, watch, lives=(), repair=2.0, crew=1):
    repairers, down = simpy.Resource(env, crew), set()
    repaired = watch.rate("throughput") if watch else int

    def machine(number, life):
        while True:
            yield env.timeout(life())
            down.add(number)
            with repairers.request() as turn:
                yield turn
                yield env.timeout(repair * np.random.standard_exponential())  # noqa: NPY002
            down.remove(number)
            repaired()

    for number, life in enumerate(lives):
        env.process(machine(number, life))
    if watch:
        watch.state("failed", lambda: len(down))
        watch.up(lambda: len(down) < 2)


def flicker(env, rng, watch):
    """A machine with a nearly fixed life, beside a flag that flips 300 times in each."""
    watch = watch or rs.Watch()  # which nobody reads
    now = slow_beside_quick(env, rng, watch, flips=2)
    watch.state("both", lambda: now["up"] and now["flag"])


def waits_only(env, rng, watch):
    """An M/G/1 queue at load 0.6 with a lognormal service, by Lindley's recursion."""
    waited = watch.mean("wait")

    def arrivals(wait=0.0):
        while True:
            yield env.timeout(gap := rng.exponential(1 / 0.6))
            waited(wait := max(0.0, wait + rng.lognormal(-0.32, 0.8) - gap))

    env.process(arrivals())


def repairman(machines, life, repair):
    """With exponential repairs, these hold for any law of life that has this mean."""
    p = np.array([math.perm(machines, n) * (repair / life) ** n for n in range(machines + 1)])
    p /= p.sum()
    return {
        "failed": p @ np.arange(len(p)),
        "unavailability": p[2:].sum(),
        "throughput": (1 - p[0]) / repair,
    }


def weibull():
    return random.weibullvariate(20 / math.gamma(1.5), 2)


def nearly_fixed():
    return random.uniform(95, 105)


MODELS = {
    "queue": (queue, {"customers": 9.0, "busy": 0.9}),
    "weibull-fleet": (partial(fleet, lives=[weibull] * 6), repairman(6, 20, 2)),
    "in-step-fleet": (partial(fleet, lives=[nearly_fixed] * 5, repair=8), repairman(5, 100, 8)),
    "flicker": (flicker, {"availability": 157 / 164, "flag": 0.5, "outage_rate": 1 / 164}),
    "waits-only": (waits_only, {"wait": 0.6 * math.exp(0.64) / (2 * 0.4)}),
}


def trial(name, seed):
    model, known = MODELS[name]
    result = rs.simulate(model, rng=seed, workers=1)
    hits = [result[m].low <= x <= result[m].high for m, x in known.items()]
    return *hits, bool(result.warnings), result.events


def coverage(trials=400, *names):
    for name in names or MODELS:
        jobs = (joblib.delayed(trial)(name, seed) for seed in range(int(trials)))
        *shares, warned, events = np.mean(joblib.Parallel(-1)(jobs), axis=0)
        found = ", ".join(f"{m} {x:.1%}" for m, x in zip(MODELS[name][1], shares, strict=True))
        print(f"{name}: {found}; {warned:.1%} warned; {events:,.0f} events each", flush=True)


def bare(model, events):
    """As `env.run` does it."""
    model(env := simpy.Environment(), None, None)
    for _ in range(events):
        env.step()


def timed(job, *arguments, **options):
    start = time.process_time()
    return job(*arguments, **options), time.process_time() - start


def cost():
    scripts = {
        "queue at load 0.8, watch.resource": (partial(desk, load=0.8), 15_000),
        "six machines, a state, up and a rate": (MODELS["weibull-fleet"][0], 60_000),
        "nothing but timeouts, three readings": (flicker, 40_000),
    }
    for name, (model, horizon) in scripts.items():
        options = {"replications": 20, "horizon": horizon, "warmup": horizon / 20, "workers": 1}
        ratios = []
        for seed in range(5):
            result, watched = timed(rs.simulate, model, rng=seed, **options)
            ratios.append(watched / timed(bare, model, result.events)[1])
        print(f"{name}: {np.median(ratios):.2f} times the bare script", flush=True)


if __name__ == "__main__":
    {"coverage": coverage, "cost": cost}[sys.argv[1]](*sys.argv[2:])
