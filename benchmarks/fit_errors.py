"""Is the error estimate of a phase-type fit honest? Shops with an exact answer give the truth.

Lives are 10 to 1,000,000 times as long as repairs, shapes run from 0.5 to 4, and tails up to a cv
of 3. It exits with status 1 if the true error is above its estimate in more than 1% of the values,
or ever by more than 3 times.

    python benchmarks/fit_errors.py [--shops 225] [--seed 1] [--phases N ...]
"""

import argparse
import math
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np

import repairshop as rs

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from renewal import cold_spare_truth
from shops import random_laws


def general(rng, mean):
    """Half are Weibull laws."""
    shape, cv = (math.exp(rng.uniform(*np.log(ends))) for ends in ((0.5, 4), (0.3, 3)))
    return [
        *[rs.Weibull(mean=mean, shape=shape)] * 3,
        rs.Gamma(mean=mean, shape=shape),
        *[rs.Lognormal(mean=mean, cv=cv)] * 2,
    ][rng.integers(6)]


def plant(count, life, repair, crew=1, **system):
    machines = [rs.Machines(count=int(count), life=life)]
    return rs.Shop(machines=machines, repair=rs.Repair(time=repair, crew=int(crew)), **system)


def by_regeneration(shop):
    return {ask: ask(shop, method="regenerative") for ask in (rs.solve, rs.reliability)}


def by_insensitivity(shop):
    """With no spares, the steady state is that of exponential times."""
    (machines,), repair = shop.machines, shop.repair
    life, work = (rs.Exponential(mean=law.mean) for law in (machines.life, repair.time))
    return {rs.solve: rs.solve(plant(shop.size, life, work, repair.crew, required=shop.required))}


def general_repair(rng, life):
    count = rng.integers(2, 9)
    needed = int(count - rng.integers(1, min(count, 5)))
    system = {"operating": needed} if rng.random() < 0.5 else {"required": needed}
    shop = plant(count, rs.Exponential(mean=life), general(rng, 1), **system)
    return shop, by_regeneration(shop)


def general_life(rng, life):
    count, crew = rng.integers(2, 5), rng.integers(1, 3)
    shop = plant(count, general(rng, life), rs.Exponential(mean=1), crew, operating=1)
    return shop, by_regeneration(shop)


def no_spares(rng, life):
    """With exponential repair, or with a repairer for each machine."""
    count = rng.integers(2, 4)
    repair, crew = (general(rng, 1), count) if rng.random() < 0.5 else (rs.Exponential(mean=1), 1)
    shop = plant(count, general(rng, life), repair, crew, required=int(rng.integers(1, count)))
    return shop, by_insensitivity(shop)


def cold_spare(rng, life):
    shop = plant(2, general(rng, life), general(rng, 1), operating=1)
    unavailability, mttf = cold_spare_truth(shop.machines[0].life, shop.repair.time)
    return shop, {rs.solve: {"unavailability": unavailability}, rs.reliability: {"mttf": mttf}}


def policies(rng, life):
    """Any mix of policies, with bounded and lumpy laws too, and lives about as long as repairs."""
    while (shop := random_laws(rng, "regenerative")).size > 3:  # to be quick
        pass
    return shop, by_regeneration(shop)


KINDS = (general_repair, general_life, no_spares, cold_spare) * 2 + (policies,)


def drawn(seed, number):
    """The kind of a shop, the shop, and the true answer to each question."""
    kind, rng = KINDS[number % len(KINDS)], np.random.default_rng([seed, number])
    while True:
        try:
            return kind.__name__, *kind(rng, 10 ** rng.uniform(1, 6))
        except rs.RepairShopError:  # it has no exact answer
            continue


def trial(shop, truths, phases):
    """For each value its name, its true error over the stated one, and that over the value."""
    for ask, truth in truths.items():
        try:
            fitted = ask(shop, method="phase-type-fit", phases=phases)
        except rs.OptionError:  # no law that needs a fit runs before the first outage
            continue
        except rs.RepairShopError:
            yield "refused", math.nan, math.nan
            continue
        for name in truth if not fitted.exact else ():
            if 0 < abs(truth[name]) < math.inf:
                error, value = np.float64(fitted.errors[name]), fitted[name]
                with np.errstate(divide="ignore"):
                    yield name, abs(value - truth[name]) / error, error / abs(value)


def report(title, rows):
    refused = sum(name == "refused" for name, _, _ in rows)
    outage = np.array([x for name, _, x in rows if name in ("unavailability", "mttf")])
    misses, stated = np.array([row[1:] for row in rows if row[0] != "refused"]).T
    print(
        f"{title:15}{len(misses):7,}{refused:9}{np.mean(misses > 1):9.2%}{np.median(misses):8.3f}"
        f"{misses.max():9.2f}{np.mean(stated > 0.05):10.1%}{np.mean(outage > 0.05):12.1%}"
    )
    return np.mean(misses > 1) <= 0.01 and misses.max() <= 3


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--shops", type=int, default=225)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--phases", type=int, nargs="*", default=[0, 3, 6], help="0 is automatic")
    options = parser.parse_args()
    rows = {phases: {kind.__name__: [] for kind in KINDS} for phases in options.phases}
    for kind, shop, truths in map(partial(drawn, options.seed), range(options.shops)):
        for phases, kinds in rows.items():
            kinds[kind] += trial(shop, truths, phases or None)

    print(
        "missed: the true error is above the stated one. median, largest: the true over the stated."
        "\nrough: the stated error is above 5%. of outages: that, in unavailability and mttf alone."
    )
    passed = True
    for phases, kinds in rows.items():
        title = f"{phases} phases" if phases else "automatic"
        print(f"\n{title:15} values  refused   missed  median  largest     rough  of outages")
        for kind, found in kinds.items():
            report(kind, found)
        passed &= report("all", [row for found in kinds.values() for row in found])
    print(f"\n{options.shops} shops in {time.process_time():.0f} CPU seconds.")
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
