"""The compiled engine against other simulators, on one core; and two workers against one.

Our engines are timed through `simulate`, with every measure and its interval. Ciw and Cimba take
part if they are installed. It exits with status 1 if a target is missed.

    python benchmarks/compiled_engine.py
"""

import math
import statistics
import sys
import time
from contextlib import suppress
from functools import partial

import rivals
from simpy_engine import CLASSIC_AS_RULES, minimal

import repairshop as rs
from repairshop.model.measures.tails import random_time
from repairshop.sim.subjects import as_subject

LEAST_ON_CLASSIC, LEAST_ON_LOGNORMAL, LEAST_WITH_TWO = 200, 100, 1.7
LEAST_OF_GILLESPIE, SLOWEST_AS_RULES = 0.8, 1.2
ROUNDS = 7


def ours(model, engine, horizon, seed, replications=2, workers=1):
    options = {"replications": replications, "horizon": horizon, "warmup": 0, "workers": workers}
    return rs.simulate(model, engine=engine, rng=seed, **options).events


def following(model, engine, name, horizon, seed):
    """One run in which single machines or outages are followed, without the statistics."""
    subject = as_subject(model, engine)
    return subject.durations(seed, 0, (0, horizon), math.inf, random_time(model, name))[1]


def speeds(title, contenders, clock=time.process_time):
    """Events a second in alternating runs. Returns each one's median ratio to the first."""

    def speed(run, seed):
        start = clock()
        return run(seed) / (clock() - start)

    # The first round loads and compiles.
    _, *rounds = ([speed(run, seed) for run in contenders.values()] for seed in range(ROUNDS + 1))
    print(f"{title}, medians of {ROUNDS} alternating runs:")
    ratios = {}
    for i, name in enumerate(contenders):
        each = [found[i] / found[0] for found in rounds]
        ratios[name], typical = statistics.median(each), statistics.median(x[i] for x in rounds)
        spread = f"({min(each):.2f} to {max(each):.2f})"
        print(f"  {name:16} {typical:12,.0f} {ratios[name]:8.2f}  {spread}")
    return ratios


def main():
    classic = rs.load("classic")
    contenders = {
        "minimal SimPy": minimal,
        "compiled": partial(ours, classic, "compiled", 5e6),
        "Numba Gillespie": partial(rivals.gillespie, horizon=1e7),
    }
    for name, make, horizon in ("Ciw", rivals.with_ciw, 5e3), ("Cimba", rivals.with_cimba, 5e5):
        with suppress(ImportError):
            contenders[name] = partial(make(), horizon=horizon)
    met = [speeds("Events per CPU second on classic", contenders)["compiled"] >= LEAST_ON_CLASSIC]
    contenders = {name: contenders[name] for name in ("Numba Gillespie", "compiled")}
    met.append(speeds("Against the Gillespie loop", contenders)["compiled"] >= LEAST_OF_GILLESPIE)
    contenders = {
        "rules alone": partial(ours, CLASSIC_AS_RULES, "compiled", 5e6),
        "shop": contenders["compiled"],
    }
    met.append(speeds("The shop against its rules alone", contenders)["shop"] <= SLOWEST_AS_RULES)

    plain = rs.load("working-breakdowns").shop
    shop = plain.replace(repair=rs.Repair(time=rs.Lognormal(mean=plain.repair.time.mean, cv=1.5)))
    engines = {"simpy": 1e4, "compiled": 2e6}
    contenders = {name: partial(ours, shop, name, horizon) for name, horizon in engines.items()}
    title = "On working-breakdowns with lognormal repair"
    met.append(speeds(title, contenders)["compiled"] >= LEAST_ON_LOGNORMAL)

    for label, model in ("classic", classic), ("lognormal repair", shop):
        contenders = {"plain": partial(ours, model, "compiled", 1e6)}
        for name in "down_time", "outage_length":
            contenders[name] = partial(following, model, "compiled", name, 5e5)
        contenders["down_time, SimPy"] = partial(following, model, "simpy", "down_time", 1e4)
        speeds(f"Following times for their tails, with {label}", contenders)

    for engine, horizon in ("compiled", 2e6), ("simpy", 3e3):
        study = partial(ours, classic, engine, horizon, replications=60)
        contenders = {f"workers = {count}": partial(study, workers=count) for count in (1, 2)}
        title = f"Events per second of a long study in {engine}"
        met.append(speeds(title, contenders, time.perf_counter)["workers = 2"] >= LEAST_WITH_TWO)
    print("Targets met." if all(met) else "A target was missed.")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
