"""Is the error estimate of a phase-type fit honest? The regenerative method gives the truth.

Each random shop is solved by both, for the steady state and for `mttf`. It exits with status 1 if
the true error is above its estimate in more than 1% of the values.

    python benchmarks/fit_errors.py [SHOPS] [PHASES]
"""

import sys
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

import repairshop as rs

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from shops import random_laws


def shares(seed, phases):
    """The true error of each value as a share of its estimate, and the largest estimate."""
    shop, found, largest = random_laws(np.random.default_rng(seed), "regenerative"), [], 0
    for ask in rs.solve, rs.reliability:
        try:
            truth, fitted = ask(shop), ask(shop, method="phase-type-fit", phases=phases)
        except rs.RepairShopError:
            continue
        if truth.exact and not fitted.exact:
            largest = max(largest, fitted.error_estimate)
            names = [name for name in truth if 0 < fitted.errors[name] < np.inf]
            found += [abs(fitted[name] - truth[name]) / fitted.errors[name] for name in names]
    return found, largest


def main(shops=300, phases=None):
    jobs = (delayed(shares)(seed, phases and int(phases)) for seed in range(int(shops)))
    reports = [report for report in Parallel(-1)(jobs) if report[0]]
    every = np.concatenate([found for found, _ in reports])
    print(f"{len(every):,} values of {len(reports)} shops.")
    print(f"The true error is above its estimate in {np.mean(every > 1):.2%} of them.")
    print(f"True over estimated: median {np.median(every):.2f}, largest {every.max():.2f}.")
    print(f"The median error_estimate is {np.median([largest for _, largest in reports]):.2%}.")
    return int(np.mean(every > 1) > 0.01)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
