"""Logs: how fitting scales, and whether the test and the intervals keep their word.

python benchmarks/logs.py [scale] [coverage] [weibull] [rejection] [trend] [peers]

`peers` needs SurPyval, which is no dependency of repairshop.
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
from scipy.optimize import minimize

import repairshop as rs
from repairshop.fitting.ranking import rank
from repairshop.fitting.trend import trend_warning
from repairshop.results.fits import Durations


def write_log(path, rows, shape):
    rng = np.random.default_rng(1)
    lives, watched = 900 * rng.weibull(1.5, rows), rng.uniform(0, 3000, rows)
    hours, failed = np.minimum(lives, watched), (lives < watched).astype(int)
    if shape == "durations":
        columns = {"hours": hours, "status": failed}
    elif shape == "intervals":
        table = mixed_log(rng, rows, stats.weibull_min(1.5, scale=900), 2)
        columns = dict(table, status=np.isfinite(table["upper"]).astype(int))
    elif shape == "work orders":
        times = np.column_stack([lives, watched / 100]).reshape(-1, 20).cumsum(axis=1) * 3600
        start, end = np.datetime64("2020-01-01", "s") + times.astype(int).reshape(-1, 2).T
        columns = {"id": np.arange(rows) // 10, "start": start, "end": end, "status": failed}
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
    for shape, options in {
        "durations": {},
        "timestamps": {},
        "ages": {"id": "id"},
        "intervals": {name: name for name in ("lower", "upper", "entry", "count")},
        "work orders": {"id": "id", "between": True},
    }.items():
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
    print(f"Coverage of availability: {share(hits, trials)}, {trials} studies")


def share(hits, trials):
    low, high = stats.binomtest(int(hits), trials).proportion_ci()
    return f"{hits / trials:.1%} ({low:.1%} to {high:.1%})"


def mixed_log(rng, rows, law, watch):
    """Half the units enter late, half are seen only at inspections, and each row has a count."""
    entry = np.where(rng.random(rows) < 0.5, law.ppf(0.6 * rng.random(rows)), 0)
    life, stop = law.isf(law.sf(entry) * rng.random(rows)), entry + watch * law.median()
    step, inspected = watch * law.median() / 4, rng.random(rows) < 0.5
    lower = np.where(inspected, entry + (life - entry) // step * step, life)
    upper = np.where(inspected, lower + step, life)
    return pd.DataFrame(
        {
            "lower": np.where(life > stop, stop, lower),
            "upper": np.where(life > stop, np.inf, upper),
            "entry": entry,
            "count": rng.integers(1, 5, rows),
        }
    )


def wearing(shape=2.0, scale=10.0):
    machines = [rs.Machines(count=3, life=rs.Weibull(shape=shape, scale=scale))]
    return rs.Shop(machines=machines, operating=3, repair=rs.Repair(time=rs.Exponential(mean=1)))


def weibull(trials=500):
    """The truth is fixed and the prior is the default, so no theorem promises this coverage."""
    print("log          shape  availability covered     shape covered")
    rng = np.random.default_rng(4)
    for kind, rows, shape in (("complete", 5, 2), ("censored", 20, 0.8), ("mixed", 30, 3)):
        law, hits = stats.weibull_min(shape, scale=10), np.zeros(2)
        truth = rs.solve(wearing(shape))["availability"]
        for _ in range(trials):
            lives, limit = law.rvs(rows, rng), law.ppf(0.7 if kind == "censored" else 1)
            log = rs.Log({"time": lives.clip(max=limit), "e": lives < limit}, event="e")
            if kind == "mixed":
                table = mixed_log(rng, rows, law, 1.2).drop(columns="count")
                log = rs.Log(table, lower="lower", upper="upper", entry="entry")
            found = rs.posterior(wearing, {"scale": log}, draws=100, rng=rng, workers=1)
            ends = found["availability"], found.parameters["shape"]
            hits += [x.low <= y <= x.high for x, y in zip(ends, (truth, shape), strict=True)]
        print(f"{rows:>2} {kind:<9} {shape:>5} ", *(f"{share(x, trials):<24}" for x in hits))


def trend(trials=2000):
    """Each unit is watched for a set time. Its rate of events grows as its age to a power."""
    print("units  events each  warnings: renewal, shape 0.5  1  4; rate as age^0.5  age^1")
    rng = np.random.default_rng(5)
    for units, events in ((1, 10), (4, 6), (30, 4)):
        found = []
        for shape, power in ((0.5, 1), (1, 1), (4, 1), (1, 1.5), (1, 2)):
            warned, mean = 0, stats.weibull_min.mean(shape)
            for _ in range(trials):
                ages = (rng.weibull(shape, (units, 100)) / mean).cumsum(axis=1)
                seen, gaps = ages < events, np.diff(ages ** (1 / power), prepend=0)
                warned += bool(trend_warning(gaps[seen], seen.nonzero()[0]))
            found.append(f"{warned / trials:>7.1%}")
        print(f"{units:>5} {events:>12}", *found)


def peers(trials=60):
    import surpyval

    laws = {
        "exponential": (surpyval.Exponential, lambda rate: [1 / rate], ["mean"]),
        "weibull": (surpyval.Weibull, lambda *x: x, ["scale", "shape"]),
        "lognormal": (surpyval.LogNormal, lambda mu, s: [np.exp(mu), s], ["median", "sigma"]),
        "gamma": (surpyval.Gamma, lambda k, rate: [k, 1 / rate], ["shape", "scale"]),
        "inverse_gaussian": (surpyval.InverseGaussian, lambda *x: x, ["mean", "shape"]),
    }
    rng, worst = np.random.default_rng(6), {dist: [0.0, 0.0] for dist in laws}
    for _ in range(trials):
        family = rng.choice([stats.weibull_min, stats.gamma, stats.lognorm])
        law = family(rng.uniform(0.6, 2.5), scale=10 ** rng.uniform(-1, 3))
        log = mixed_log(rng, round(10 ** rng.uniform(1.3, 3.6)), law, rng.uniform(1, 3))
        ours = rs.fit(log, lower="lower", upper="upper", entry="entry", count="count")
        lower, upper, entry, count = (log[name].to_numpy() for name in log)
        flags = np.select([upper == np.inf, lower == upper, lower == 0], [1, 0, -1], 2)
        ends = np.where(flags == -1, upper, lower), np.where(flags == 1, lower, upper)
        late = np.where(entry > 0, entry * (1 - 1e-14), -np.inf)
        for dist, (peer, convert, keys) in laws.items():
            if dist == "inverse_gaussian" and dist not in ours:  # it may have no finite maximum
                continue
            found = peer.fit(np.column_stack(ends), c=flags, n=count, tl=late).params
            own = ours[dist].law
            values = [np.exp(own.mu) if key == "median" else getattr(own, key) for key in keys]
            for row, theirs in enumerate((found, polished(peer, found, log))):
                gap = abs(np.divide(convert(*theirs), values) - 1).max()
                worst[dist][row] = max(worst[dist][row], gap)
    print(f"Largest relative difference from SurPyval {surpyval.__version__}, {trials} logs")
    print("law               its fit  its fit, continued")
    for dist, (plain, continued) in worst.items():
        print(f"{dist:<17} {plain:.1e}  {continued:.1e}")


def polished(peer, start, log):
    """SurPyval stops early on a flat ridge. Go on from there, with its own density and survival."""
    lower, upper, entry, count = (log[name].to_numpy() for name in log)

    def loss(factors):
        def survival(x):
            inside = (x > 0) & (x < np.inf)
            return np.where(inside, peer.sf(np.where(inside, x, 1), *start * factors), x == 0)

        density = peer.df(np.where(lower == upper, lower, 1), *start * factors)
        chance = np.where(lower == upper, density, survival(lower) - survival(upper))
        return -count @ np.log(chance / survival(entry))

    tight = {"xatol": 1e-9, "fatol": np.inf}
    return start * minimize(loss, np.ones(len(start)), method="Nelder-Mead", options=tight).x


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
    studies = {f.__name__: f for f in (scale, coverage, weibull, rejection, trend, peers)}
    for study in sys.argv[1:] or ["scale"]:
        studies[study]()
