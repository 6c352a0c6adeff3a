"""The two engines against each other on many random shops, and the harness's false alarms.

Each run stops sequentially, as by default, but is kept short. Every `disagree` is a bug or a false
alarm. It exits with status 1 if there are more than a rate of 1% explains.

    python benchmarks/crosscheck.py [steady|at|reliability] [SHOPS] [METHOD] [--plants]

With a METHOD for times that are not exponential, the shops have such laws as suit it. With
--plants they have shifts, switching failures or preemption, and half of them rules.
"""

import sys
from collections import Counter
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from scipy.stats import binomtest

import repairshop as rs

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from rules import random_plant
from shops import random_laws, random_shop

QUESTIONS = {
    "steady": {"horizon": 500},
    "at": {"at": [0.3, 1, 4]},
    "reliability": {"reliability": True, "at": [0.3, 1, 4]},
}


def check(question, seed, method, plants):
    """The verdict on one shop, and those on its measures; None if it is refused."""
    rng = np.random.default_rng(seed)
    if plants:
        shop = random_plant(rng, method)
    else:
        shop = random_laws(rng, method) if method else random_shop(rng)
    try:
        result = rs.validate(shop, rng=seed, max_events=100_000, workers=1, **QUESTIONS[question])
    except (rs.NoSteadyStateError, rs.TooLargeError, rs.UnsupportedError):
        return None
    if result.verdict == "disagree":
        print(f"Seed {seed}: {shop}\n{result}\n", flush=True)
    return result.verdict, Counter(row["verdict"] for row in result.rows)


def main(question="steady", shops=1000, method=None, *, plants=False):
    jobs = (delayed(check)(question, seed, method, plants) for seed in range(int(shops)))
    checked = [report for report in Parallel(-1)(jobs) if report]
    alarms = sum(verdict == "disagree" for verdict, _ in checked)
    print(f"{len(checked)} shops with an answer, of {shops}: {alarms} with a disagree.")
    print("Measures:", dict(sum((measures for _, measures in checked), Counter())))
    return int(binomtest(alarms, len(checked), 0.01, alternative="greater").pvalue < 1e-3)


if __name__ == "__main__":
    words = [word for word in sys.argv[1:] if word != "--plants"]
    sys.exit(main(*words, plants="--plants" in sys.argv))
