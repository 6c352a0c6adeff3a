"""Logs: how fitting scales, and whether the test and the intervals keep their word.

python benchmarks/logs.py [scale] [coverage] [rejection]
"""

import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import repairshop as rs
from repairshop.fitting.ranking import rank
from repairshop.results.fits import Durations


def write_log(path, rows, shape):
    rng = np.random.default_rng(1)
    lives, watched = 900 * rng.weibull(1.5, rows), rng.uniform(0, 3000, rows)
    hours, failed = np.minimum(lives, watched), (lives < watched).astype(int)
    if shape == "durations":
        columns = {"hours": hours, "status": failed}
    elif shape == "timestamps":
        start = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(10**8, size=rows), "s")
        end = start + pd.to_timedelta((3600 * hours).round(), "s")
        columns = {"start": start, "end": end, "status": failed}
    else:
        ages = lives.reshape(-1, 5).cumsum(axis=1).ravel()
        columns = {"id": np.arange(rows) // 5, "age": ages, "status": np.arange(rows) % 5 < 4}
    pd.DataFrame(columns).to_csv(path, index_label="row")


def timed_fit(path, options):
    rs.fit([1, 2, 4])  # imports are not part of the time
    began = time.perf_counter()
    rs.fit(path, event="status", **options)
    return time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def apart(function, *arguments):
    """In a process of its own, so that its peak memory is its own."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def scale():
    print("shape        100,000 rows  1,000,000 rows  ratio (12 or less)  peak GB (under 1)")
    for shape, options in (("durations", {}), ("timestamps", {}), ("ages", {"id": "id"})):
        measured = []
        for rows in (100_000, 1_000_000):
            with tempfile.TemporaryDirectory() as folder:
                apart(write_log, path := Path(folder) / "log.csv", rows, shape)
                measured.append(apart(timed_fit, path, options))
        (small, _), (large, memory) = measured
        print(
            f"{shape:<12} {small:>10.1f} s {large:>13.1f} s {large / small:>19.1f} {memory:>18.2f}"
        )


def coverage(trials=2000):
    """Draw the rates of `two-types` from their priors, and censored logs from the rates."""
    model, rng, hits = rs.load("two-types"), np.random.default_rng(2), 0
    prior = {
        name: (4, 4 / model.parameters[name]) for name in ("lambda1", "lambda2", "mu", "gamma")
    }
    for _ in range(trials):
        truth, data = {name: rng.gamma(m, 1 / n) for name, (m, n) in prior.items()}, {}
        for name, rate in truth.items():
            times, limit = rng.exponential(1 / rate, 9), 1.5 / model.parameters[name]
            data[name] = rs.Log({"time": times.clip(max=limit), "e": times < limit}, event="e")
        found = rs.posterior(model, data, prior=prior, rng=rng)["availability"]
        hits += found.low <= rs.solve(model.with_parameters(**truth))["availability"] <= found.high
    low, high = stats.binomtest(hits, trials).proportion_ci()
    print(
        f"Coverage of availability: {hits / trials:.2%} ({low:.2%} to {high:.2%}), {trials} studies"
    )


def rejection(trials=1000):
    print("durations  censored  exponential logs rejected  Weibull shape covered")
    rng = np.random.default_rng(3)
    for size, limit in ((5, np.inf), (20, np.inf), (20, 0.7), (200, 1.5)):
        rejected, covered = [], []
        while len(rejected) < trials:
            if ((lives := rng.exponential(size=size)) < limit).any():
                ranking = rank(Durations(lives.clip(max=limit), lives < limit, None))
                shape = ranking.laws["weibull"].parameters["shape"]
                rejected.append(ranking.rejects_exponential)
                covered.append(shape.low < 1 < shape.high)
        print(
            f"{size:>9} {np.exp(-limit):>9.0%} {np.mean(rejected):>26.1%} {np.mean(covered):>22.1%}"
        )


if __name__ == "__main__":
    for study in sys.argv[1:] or ["scale"]:
        {"scale": scale, "coverage": coverage, "rejection": rejection}[study]()
