"""The coverage of the steady-state intervals of a shop with shifts.

The shop is ten pumps and two spares, with one fitter who works from 08:00 to 17:00 on weekdays.
Each trial is a whole `simulate` with the default settings, or 20 replications to a given horizon.
It exits with status 1 if a measure that can vary is covered less than 93% or more than 97% of the
time, or if one that cannot is ever missed.

    python benchmarks/shift_coverage.py [ENGINE [TRIALS [HORIZON]]]
"""

import sys
from collections import Counter

from joblib import Parallel, delayed

import repairshop as rs

WEEKDAY_CREW = rs.Shop(
    unit="hours",
    operating=10,
    machines=[rs.Machines(count=12, life=rs.Exponential(mean=6574.5))],
    repair=rs.Repair(time=rs.Exponential(mean=27)),
    shifts=rs.Shifts(days="Mon-Fri", hours="08:00-17:00"),
)
ROUNDING = 1e-9


def trial(seed, **options):
    result = rs.simulate(WEEKDAY_CREW, rng=seed, workers=1, **options)
    return dict(result), result.events


def coverage(exact, trials, workers=-1, **options):
    hits, varies, events = Counter(), set(), 0
    runs = Parallel(workers)(delayed(trial)(seed, **options) for seed in range(trials))
    for estimates, count in runs:
        events += count
        for name, value in exact.items():
            _, low, high = estimates[name]
            hits[name] += low - ROUNDING * value <= value <= high + ROUNDING * value
            varies |= {name} if low < high else set()
    met = True
    for name in exact:
        share = hits[name] / trials
        met &= 0.93 <= share <= 0.97 if name in varies else share == 1
        print(f"{name:18}{share:7.1%}{'' if name in varies else '  constant'}")
    print(f"{trials:,} trials of {events / trials:,.0f} events each.", end=" ")
    print("Target met." if met else "The target was missed.")
    return 0 if met else 1


def main(engine="compiled", trials=1000, horizon=None):
    exact = dict(rs.solve(WEEKDAY_CREW))
    fixed = {"horizon": float(horizon), "replications": 20} if horizon else {}
    return coverage(exact, int(trials), engine=engine, **fixed)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
