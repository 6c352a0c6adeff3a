"""The time and the error of each time-dependent method, on mild and stiff chains.

Machines that each have their own repairer fail independently, so the number failed in a group is
binomial at every time. The error is the largest relative one, over 20 times and over every state
whose probability is at least 1e-15. It exits with status 1 if an error passes 1e-8.
"""

import sys
import time
from functools import reduce

import numpy as np
from scipy.sparse import coo_array, diags_array, kronsum
from scipy.stats import binom

from repairshop.analytic.transient import METHODS, evolve
from repairshop.errors import TooLargeError

MOST_ERROR = 1e-8
SMALLEST = 1e-15
CASES = {  # groups of (machines, failure rate, repair rate), and the last time
    "small, mild": ([(20, 0.1, 1)], 50),
    "small, stiff": ([(5, 1e-4, 2e-4), (5, 1e4, 2e4)], 1e5),
    "small, stiff, long": ([(5, 1e-4, 2e-4), (5, 1e4, 2e4)], 1e12),
    "pure death": ([(1000, 1, 0)], 10),
    "wide, mild": ([(315, 0.01, 1), (315, 0.02, 1)], 0.5),
    "narrow, stiff": ([(100_000, 1e-4, 1e4)], 1e12),
    "wide, stiff, reliable": ([(46, 1e-4, 1e4)] * 3, 1e12),
    "pure death, stiff": ([(5000, 1e-4, 0), (1, 1e4, 1e4)], 1e5),
    "wide, stiff, spread": ([(315, 1e-4, 2e-4), (315, 1e4, 2e4)], 1e12),
}


def rates_of(groups):
    def one(count, failure, repair):
        k = np.arange(count, dtype=float)
        return diags_array([(count - k) * failure, (k + 1) * repair], offsets=[1, -1])

    chains = [one(*group) for group in groups]
    return coo_array(reduce(lambda a, b: kronsum(b, a, format="csr"), chains))


def law_of(groups, t):
    def one(count, failure, repair):
        total = failure + repair
        return binom.pmf(np.arange(count + 1), count, -failure / total * np.expm1(-total * t))

    return reduce(np.kron, [one(*group) for group in groups])


def measure(rates, times, laws, method):
    """The method that ran, its CPU seconds, and its error."""
    start = time.process_time()
    evolution = evolve(rates, times, method)
    found = np.array([moment.probabilities for moment in evolution.moments])
    seconds, counted = time.process_time() - start, laws >= SMALLEST
    return evolution.method, seconds, abs(found[counted] / laws[counted] - 1).max()


def main():
    worst = 0.0
    print(f"{'chain':<22}{'states':>8}{'time':>7}  {'method':<22}{'CPU s':>7}{'error':>8}")
    for name, (groups, end) in CASES.items():
        rates, times = rates_of(groups), np.geomspace(end / 1e9, end, 20)
        laws = np.array([law_of(groups, t) for t in times])
        row, chosen = f"{name:<22}{rates.shape[0]:>8,}{end:>7.2g}  ", None
        for method in ("auto", *METHODS):
            if method == chosen:
                continue
            try:
                ran, seconds, error = measure(rates, times, laws, method)
            except TooLargeError:
                print(f"{row}{method:<22}refused", flush=True)
                continue
            if method == "auto":
                chosen, method = ran, f"{ran} (auto)"
            worst = max(worst, error)
            print(f"{row}{method:<22}{seconds:>7.2f}{error:>8.0e}", flush=True)
    return int(not worst <= MOST_ERROR)


if __name__ == "__main__":
    sys.exit(main())
