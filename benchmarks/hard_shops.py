"""Whether the intervals of the steady state hold on shops that are hard to simulate.

    python benchmarks/hard_shops.py drawn [SHOPS [SEED [MAX_EVENTS [ENGINE]]]]
    python benchmarks/hard_shops.py cases [TRIALS [ENGINE]]
    python benchmarks/hard_shops.py short [TRIALS]

`drawn` simulates random shops once each: with heavy tails, with slow modes, and near saturation.
`cases` simulates and validates a slow orbit and a crew that bogs down, many times each. `short`
validates examples with two replications to time 200. The first two make plain runs alone, since
steered ones have a benchmark of their own. All else is at its default. A warning about the cap
alone is no excuse, so such a run counts as unwarned. The exit status is 1 if a target is missed.
"""

import math
import sys
from collections import Counter
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed

import repairshop as rs

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from cases import overload, slow_orbit

ROUNDING = 1e-9


def mean(time):
    return rs.Exponential(mean=time)


def between(rng, low, high):
    """Evenly on the log scale."""
    return float(np.exp(rng.uniform(math.log(low), math.log(high))))


def heavy(rng, time):
    """A law with a cv of 2 to 4."""
    cv, kind = rng.uniform(2, 4), rng.choice(4, p=[0.5, 0.25, 0.1, 0.15])
    if kind == 0:
        return rs.Lognormal(mean=time, cv=cv)
    if kind == 1:
        return rs.Weibull(mean=time, shape=float(np.interp(cv, [2, 3, 4], [0.543, 0.411, 0.35])))
    if kind == 2:
        return rs.Gamma(mean=time, shape=cv**-2)
    rare = (1 - math.sqrt((cv**2 - 1) / (cv**2 + 1))) / 2
    means = [time / 2 / (1 - rare), time / 2 / rare]
    return rs.Hyperexponential(probabilities=[1 - rare, rare], means=means)


def plant(count, life, repair=None, crew=1, **keys):
    """A repair takes 1 on average."""
    machines = [rs.Machines(count=count, life=life)]
    return rs.Shop(machines=machines, repair=rs.Repair(time=repair or mean(1), crew=crew), **keys)


def heavy_tail(rng):
    """The shop, and one with the same steady state that has an exact answer."""
    operating, spares = int(rng.integers(2, 21)), int(rng.integers(0, 8))
    life, kind = operating / between(rng, 0.05, 1), rng.choice(3, p=[0.6, 0.2, 0.2])
    size = {"count": operating + spares, "operating": operating}
    if kind == 0:
        return 2 * [plant(life=mean(life), repair=heavy(rng, 1), **size)]
    if kind == 1:  # with no spares and exponential repair, only the mean of a life matters
        return [plant(operating, x, required=operating - 1) for x in (heavy(rng, life), mean(life))]
    recovery = heavy(rng, between(rng, 1, 30))
    breakdown = rs.Breakdown(uptime=mean(recovery.mean * between(rng, 5, 200)), recovery=recovery)
    return 2 * [plant(life=mean(life), breakdown=breakdown, **size)]


def slow_mode(rng):
    operating, spares, kind = int(rng.integers(5, 41)), int(rng.integers(5, 41)), rng.integers(4)
    count, load = operating + spares, rng.uniform(0.2, 0.7)
    keys = {"operating": operating}
    if kind == 0:  # an orbit that can only just keep up
        retrial = (1 - load) / load**2 * rng.uniform(0.8, 1.1)
        keys["retrial"] = rs.Retrial(time=mean(retrial), discipline="oldest")
    elif kind == 1:  # a crew that falls behind once the backlog is large
        above = int(rng.integers(4, max(5, min(spares, 14))))
        keys["rush"] = rs.Rush(above=above, speed=load * rng.uniform(0.7, 1.3))
    elif kind == 2:  # a long breakdown, now and then
        recovery = between(rng, 20, 2000)
        uptime = recovery * between(rng, 10, 1000)
        keys["breakdown"] = rs.Breakdown(uptime=mean(uptime), recovery=mean(recovery))
    else:  # long spells of weather in which lives are shorter
        spell = between(rng, 50, 5000)
        calm = spell * between(rng, 1, 100)
        keys["variables"] = {"harsh": 0}
        keys["speeds"] = {"life": f"where(harsh, {rng.uniform(0.8, 1.5) / load:.3f}, 1)"}
        keys["events"] = [
            rs.Event(name="onset", when="harsh == 0", time=mean(calm), set={"harsh": 1}),
            rs.Event(name="thaw", when="harsh == 1", time=mean(spell), set={"harsh": 0}),
        ]
    return 2 * [plant(count, mean(operating / load), **keys)]


def saturated(rng):
    operating, spares = int(rng.integers(5, 61)), round(between(rng, 10, 150))
    crew, load = int(rng.integers(1, 4)), rng.uniform(0.85, 1.1)
    life = mean(operating / load / crew)
    return 2 * [plant(operating + spares, life, crew=crew, operating=operating)]


KINDS = {"heavy tails": heavy_tail, "slow modes": slow_mode, "near saturation": saturated}


def is_warned(result):
    return any("stopped at its cap" not in warning for warning in result.warnings)


def covered(result, exact):
    """For each measure whose interval has any width."""
    return {
        name: low - ROUNDING * abs(value) <= value <= high + ROUNDING * abs(value)
        for name, value in exact.items()
        for _, low, high in [result[name]]
        if low < high or not math.isclose(low, value, rel_tol=ROUNDING, abs_tol=1e-12)
    }


def drawn_trial(seed, number, options):
    kind = [*KINDS][number % len(KINDS)]
    shop, twin = KINDS[kind](np.random.default_rng([seed, number]))
    exact = rs.solve(twin)
    assert exact.exact
    result = rs.simulate(shop, rng=1_000_000 * seed + number, workers=1, **options)
    return kind, is_warned(result), bool(result.warnings), covered(result, exact)


def drawn(shops=300, seed=1, max_events=1e7, engine="compiled"):
    options = {"max_events": float(max_events), "engine": engine, "rare": "off"}
    trials = Parallel(-1)(delayed(drawn_trial)(int(seed), n, options) for n in range(int(shops)))
    print(f"{'':16}  shops  warned  cap alone  intervals  cover  of failed")
    for kind in [*KINDS, "all"]:
        some = [trial for trial in trials if kind in (trial[0], "all")]
        plain = [hits for _, warned, _, hits in some if not warned]
        hits = [hit for each in plain for hit in each.values()]
        warned, capped = len(some) - len(plain), sum(any_ and not w for _, w, any_, _ in some)
        print(
            f"{kind:16}{len(some):7}{warned:8}{capped:11}{len(hits):11,}{np.mean(hits):7.1%}"
            f"{np.mean([each['failed'] for each in plain]):11.1%}"
        )
    return np.mean(hits) >= 0.93 and warned <= len(trials) / 5


def case_trial(shop, exact, seed, engine):
    options = {"rng": seed, "engine": engine, "workers": 1, "rare": "off"}
    result = rs.simulate(shop, **options)
    _, low, high = result["failed"]
    verdict = rs.validate(shop, **options).verdict
    return is_warned(result), low <= exact <= high, (high - low) / 2 / exact, verdict


def cases(trials=200, engine="compiled"):
    met = True
    for name, shop in {"slow orbit": slow_orbit(), "overload": overload()}.items():
        exact = rs.solve(shop)["failed"]
        jobs = (delayed(case_trial)(shop, exact, seed, engine) for seed in range(int(trials)))
        warned, hits, halves, verdicts = zip(*Parallel(-1)(jobs), strict=True)
        honest = np.mean(np.logical_or(warned, hits))
        print(
            f"{name}: {honest:.1%} cover failed or say why not, and {np.mean(warned):.1%} have a "
            f"warning. The median half-width is {np.median(halves):.1%}. {dict(Counter(verdicts))}"
        )
        met &= honest >= 0.92 and verdicts.count("disagree") <= 0.01 * len(verdicts)
    return met


def short_trial(model, exact, seed):
    options = {"replications": 2, "horizon": 200, "engine": "compiled", "workers": 1}
    return rs.validate(model, against=exact, rng=seed, **options).verdict == "disagree"


def short(trials=1000):
    met = True
    for name in ("classic", "two-rates", "two-types", "imperfect-coverage", "f-policy"):
        exact = dict(rs.solve(model := rs.load(name)))
        alarms = Parallel(-1)(delayed(short_trial)(model, exact, x) for x in range(int(trials)))
        print(f"{name:20}{np.mean(alarms):6.1%} false alarms")
        met &= np.mean(alarms) <= 0.01
    return met


if __name__ == "__main__":
    study, *arguments = sys.argv[1:] or ["drawn"]
    met = {"drawn": drawn, "cases": cases, "short": short}[study](*arguments)
    print("Target met." if met else "The target was missed.")
    sys.exit(not met)
