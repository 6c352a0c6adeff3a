"""Small random shops that mix every section and option, for property tests."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

import repairshop as rs
from repairshop.model.laws import Law

SECTIONS = ("rush", "retrial", "n_policy", "vacation", "breakdown", "f_policy", "coverage")
_STATION = {
    "duration": "vacation",
    "uptime": "breakdown",
    "recovery": "breakdown",
    "startup": "f_policy",
}


def random_shop(rng: np.random.Generator) -> rs.Shop:
    """Up to six machines of up to three types, with exponential times. Some shops have a trap."""

    def sometimes(chance: float = 0.5) -> bool:
        return bool(rng.random() < chance)

    def whole(low: int, high: int) -> int:
        return int(rng.integers(low, high + 1))

    def one_of(*choices: Any) -> Any:
        return choices[rng.integers(len(choices))]

    def time(low: float = 0.5, high: float = 2.0) -> rs.Exponential:
        return rs.Exponential(rate=round(rng.uniform(low, high), 3))

    def speed(zero: float = 0.0) -> float:
        return 0.0 if sometimes(zero) else round(rng.uniform(0.4, 1.6), 3)

    types = whole(1, 3)
    size = whole(types, 6)
    counts = 1 + rng.multinomial(size - types, [1 / types] * types)
    if types > 1 and sometimes(0.05):
        counts[whole(0, types - 1)] = 0
        size = int(counts.sum())
    machines = [
        rs.Machines(
            name=name,
            count=int(count),
            life=time(0.2, 0.6),
            standby_life=time(0.2, 0.4) if sometimes() else None,
            repair=time() if sometimes(0.3) else None,
            failed_at_start=whole(0, count) if sometimes(0.25) else 0,
        )
        for name, count in zip("abc", counts, strict=False)
    ]
    operating = whole(1, size)
    capacity = whole(1, size + 1)
    sections = {
        "rush": rs.Rush(above=whole(0, size - 1), speed=speed()),
        "retrial": rs.Retrial(time=time(), discipline=one_of("each", "oldest", "oldest_per_type")),
        "n_policy": rs.NPolicy(threshold=size + 1 if sometimes(0.05) else whole(0, size)),
        "vacation": rs.Vacation(duration=time(), speed=speed(zero=0.5), repeat=sometimes()),
        "breakdown": rs.Breakdown(
            uptime=time(0.2, 1.0),
            recovery=time(),
            speed=speed(zero=0.5),
            threshold=whole(0, size) if sometimes() else 0,
            while_idle=sometimes(),
            interrupted=one_of("resume", "restart"),
        ),
        "f_policy": rs.FPolicy(
            capacity=capacity,
            reopen_at=whole(0, capacity - 1),
            startup=time(),
            speed=speed(),
            uptime_speed=speed(zero=0.2),
            recovery_speed=speed(zero=0.1),
            recovery_threshold=whole(0, 2) if sometimes() else None,
        ),
        "coverage": rs.Coverage(
            probability=one_of(0.0, 1.0) if sometimes(0.2) else round(rng.uniform(0.3, 0.9), 3),
            reboot=time(),
        ),
    }
    chosen = {name: sections[name] for name in SECTIONS if sometimes(0.4)}
    return rs.Shop(
        machines=machines,
        operating=None if operating == size else operating,
        required=whole(0, operating) if sometimes(0.7) else None,
        repair=rs.Repair(
            time=time(),
            crew=0 if sometimes(0.02) else one_of(1, 1, 2, 3),
            order="fcfs" if "retrial" in chosen else one_of("fcfs", "priority"),
        ),
        **chosen,
    )


def with_features(rng: np.random.Generator, shop: rs.Shop) -> rs.Shop:
    """Mostly with shifts, and where it can, often with switching failures and preemption."""
    changes: dict[str, Any] = {}
    if shop.positions < shop.size and rng.random() < 0.7:
        changes["switching"] = rs.Switching(failure=rng.choice([0.2, 0.5, 0.7, 1]))
    if len(shop.machines) > 1 and rng.random() < 0.6:
        changes |= {"retrial": None, "repair": shop.repair.replace(order="preemptive")}
    if rng.random() < 0.7 or not changes:
        tenths = int(rng.choice([6, 25, 80]))
        ends = np.sort(rng.choice(tenths + 1, 2 * rng.integers(1, 4), replace=False)) / 10
        if rng.random() < 0.3:
            ends[0] = 0
        speed = rng.choice([0, 0, 0.4, 1.5])
        changes["shifts"] = rs.Shifts(period=tenths / 10, on=ends.reshape(-1, 2), speed=speed)
    return shop.replace(**changes)


def phase_type_law(rng: np.random.Generator, mean: float) -> Law:
    """One of two or three phases, and far from the exponential."""
    match rng.integers(4):
        case 0:
            return rs.Erlang(phases=3, mean=mean)
        case 1:
            return rs.Gamma(shape=2, mean=mean)
        case 2:
            return rs.Hyperexponential(probabilities=[0.75, 0.25], means=[mean / 4, 3.25 * mean])
    initial, generator = [0.8, 0.2], np.array([[-9.0, 3.0], [0.3, -1.0]])
    unit = rs.PhaseType(initial=initial, generator=generator.tolist()).mean
    return rs.PhaseType(initial=initial, generator=(generator * unit / mean).tolist())


def general_law(rng: np.random.Generator, mean: float) -> Any:
    """One that is not of phase type."""
    return [
        rs.Deterministic(mean=mean),
        rs.Lognormal(mean=mean, cv=rng.choice([0.4, 1.5])),
        rs.Weibull(mean=mean, shape=rng.choice([0.7, 1.5, 3])),
        rs.Gamma(mean=mean, shape=rng.choice([0.5, 2.5])),
        rs.InverseGaussian(mean=mean, shape=2 * mean),
        rs.Uniform(low=0.3 * mean, high=1.7 * mean),
        rs.Empirical(values=[0.15 * mean, 0.4 * mean, 2.45 * mean]),
        stats.triang(0.2, scale=2.5 * mean),
    ][rng.integers(8)]


def with_laws(shop: rs.Shop, law: Callable[[str, float], Any]) -> rs.Shop:
    """`law` gives, from a key such as "life" and a mean, the law to use instead, or None."""

    def changed(part: Any) -> Any:
        times = {key: law(key, x.mean) for key, x in part if isinstance(x, Law)}
        return part.replace(**{key: x for key, x in times.items() if x is not None})

    sections = {name: changed(part) for name in SECTIONS if (part := getattr(shop, name))}
    if shop.retrial:  # its key is "time", like that of the repair
        time = law("retrial", shop.retrial.time.mean)
        sections["retrial"] = shop.retrial.replace(time=time or shop.retrial.time)
    time = law("repair", shop.repair.time.mean) or shop.repair.time
    machines = [changed(machines) for machines in shop.machines]
    return shop.replace(machines=machines, repair=shop.repair.replace(time=time), **sections)


def random_laws(rng: np.random.Generator, method: str) -> rs.Shop:
    """A random shop with such laws as suit a method."""
    shop = random_shop(rng)
    while shop.size > 4:
        shop = random_shop(rng)
    general = set()
    if method == "regenerative":
        shop = shop.replace(repair=shop.repair.replace(crew=1))
        others = [key for key, part in _STATION.items() if getattr(shop, part)]
        general = {"reboot", rng.choice(others) if others and rng.random() < 0.3 else "repair"}
    if method == "phase-type-fit":
        general = {*rng.choice(["life", "standby_life", "repair", "retrial", *_STATION], 3)}

    def law(key: str, mean: float) -> Any:
        if key in general:
            return general_law(rng, mean)
        chance = 0.6 if method == "phase-type" or key.endswith("life") else 0.15
        return phase_type_law(rng, mean) if rng.random() < chance else None

    return with_laws(shop, law)
