"""The coverage of the simulated intervals of tails, for chances and for quantiles.

Each trial is a whole `tail` on a seed of its own, with its pilots and its stopping rule. The true
values are the exact engine's. It exits with status 1 if an interval covers less than 92% or more
than 98% of the time.

    python benchmarks/tail_coverage.py [TRIALS [WORKERS [CASE ...]]]
"""

import sys
from typing import NamedTuple

import numpy as np
from joblib import Parallel, delayed

import repairshop as rs

ROUNDING = 1e-9
LEAST, MOST = 0.92, 0.98

HEAVY = rs.Shop(  # one repair in 25 takes 25 times as long as the others
    operating=8,
    machines=[rs.Machines(count=11, life=rs.Exponential(mean=20))],
    repair=rs.Repair(time=rs.Hyperexponential(probabilities=[0.96, 0.04], means=[0.5, 12.5])),
)


class Case(NamedTuple):
    model: str | rs.Shop
    question: dict
    options: dict = {"engine": "compiled"}  # noqa: RUF012


CASES = {
    "waits": Case("classic", {"of": "wait_time", "beyond": [0, 2], "quantiles": [0.5, 0.95]}),
    "orbit": Case(
        "imperfect-coverage", {"of": "down_time", "beyond": [2], "quantiles": [0.5, 0.99]}
    ),
    "preempted": Case("preemption", {"of": "wait_time_lathe", "beyond": [5], "quantiles": [0.9]}),
    "shifts": Case("weekday-crew", {"of": "down_time", "beyond": [168], "quantiles": [0.9]}),
    "heavy": Case(HEAVY, {"of": "down_time", "beyond": [10], "quantiles": [0.95]}),
    "storms": Case("storms", {"of": "outage_length", "beyond": [5], "quantiles": [0.5, 0.95]}),
    "total": Case(
        "storms", {"of": "outage_total", "within": 50, "beyond": [0, 10], "quantiles": [0.5, 0.95]}
    ),
    "simpy waits": Case(
        "classic",
        {"of": "wait_time", "beyond": [1], "quantiles": [0.9]},
        {"engine": "simpy", "replications": 10, "horizon": 150},
    ),
    "simpy total": Case(
        "classic",
        {"of": "outage_total", "within": 5, "beyond": [3], "quantiles": [0.5]},
        {"engine": "simpy", "replications": 300},
    ),
}


def trial(model, case, seed):
    result = rs.tail(model, **case.question, **case.options, rng=seed, workers=1)
    return result[case.question["of"]], result.events


def coverage(name, case, trials, workers):
    model = rs.load(case.model) if isinstance(case.model, str) else case.model
    solution = rs.tail(model, **case.question)
    exact = solution[case.question["of"]]
    done = Parallel(workers)(delayed(trial)(model, case, seed) for seed in range(trials))
    estimates, events = zip(*done, strict=True)
    _, low, high = np.swapaxes(estimates, 0, 1)
    shares = np.mean((low <= exact * (1 + ROUNDING)) & (exact * (1 - ROUNDING) <= high), axis=0)
    print(f"{name}: {np.mean(events):,.0f} events a trial in {case.options['engine']}")
    for point, value, share in zip(solution.question.points, exact, shares, strict=True):
        label = solution.question.describe([point])
        print(f"  {label:34}{value:12.6g}{share:9.2%}", flush=True)
    return shares


def main(trials=400, workers=-1, *names):
    shares = np.concatenate(
        [coverage(name, CASES[name], int(trials), int(workers)) for name in names or CASES]
    )
    met = shares.min() >= LEAST and shares.max() <= MOST
    print(
        f"{len(shares)} intervals over {int(trials):,} trials cover {shares.min():.2%} to "
        f"{shares.max():.2%}, and {shares.mean():.2%} on average.",
        "Target met." if met else "The target was missed.",
    )
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
