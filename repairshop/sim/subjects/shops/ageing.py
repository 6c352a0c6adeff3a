"""Machines that start new together and have regular lives stay in step, for very many lives.

That start is far from the steady state, and no affordable warm-up removes it. So a steady-state
run starts such machines at random ages, wherever chance would scatter their ages in the end.
"""

import math
from functools import lru_cache

import numpy as np

from repairshop.model.laws import Law
from repairshop.model.shop import Shop
from repairshop.sim.conventions.firing_order import Ending
from repairshop.sim.conventions.streams import Streams


@lru_cache(maxsize=256)
def variation(law: Law) -> float:
    """A law's standard deviation over its mean, roughly."""
    if law.constant_rate is not None:
        return 1.0
    cv = float(np.std(law.sample(np.random.default_rng(0), 4000) / law.mean))
    return cv if cv > 1e-12 else 0.0


def starts_worn(shop: Shop, type_index: int, life: Law) -> bool:
    """Whether a life of this type is regular, and yet sure to drift out of step.

    Lives with atoms can stay locked together for ever, unless the repair times part them. The long
    run then depends on the start, which has to be the model's own.
    """
    repair = shop.repair_time(type_index)
    no_spares = shop.positions == shop.size
    parted = repair is not None and not repair.atomic and (no_spares or not repair.bounded)
    return variation(life) < 1 and (parted or not life.atomic)


def steady_streams(shop: Shop, seed: int, run: tuple[int, ...]) -> Streams:
    """The streams of a steady-state run, in which the lives drawn at time 0 may be partly used."""
    worn: dict[tuple[int, ...], int] = {}
    for i, machines in enumerate(shop.machines):
        lives = {Ending.FAILURE: machines.life, Ending.STANDBY_FAILURE: machines.standby_life}
        for ending, life in lives.items():
            if life and starts_worn(shop, i, life):
                worn[ending, i] = machines.count - machines.failed_at_start
    return Streams(seed, run, worn)


def lives_to_forget(law: Law, *, in_step: bool) -> float:
    """For how many means a renewal process remembers its start.

    A wide law takes about cv^2 of them. Processes `in_step` keep that for 1 / (2 pi^2 cv^2), the
    time in which the first harmonic of their renewal density decays.
    """
    cv = variation(law)
    return max(1, cv**2, 1 / (2 * math.pi**2 * cv**2) if in_step and cv else 0)


def recurrences(shop: Shop, episode: float, window: float) -> float:
    """How often a coincidence of two failures may repeat in one run, because lives are regular.

    The gap between them is a random walk with one step per life, which in n steps of size sigma
    is within `episode` of 0 about episode * sqrt(n) / sigma times.
    """
    most = 1.0
    for i, machines in enumerate(shop.machines):
        life, repair = machines.life, shop.repair_time(i)
        if machines.count and starts_worn(shop, i, life):
            sigma = life.mean * variation(life)
            if repair and shop.positions == shop.size:  # a spare would hide the repair's length
                sigma = math.hypot(sigma, repair.mean * variation(repair))
            lives = window / life.mean
            if sigma:  # once the walk has spread over a whole life, it has forgotten
                lives = min(lives, episode / sigma * min(math.sqrt(lives), life.mean / sigma / 4))
            most = max(most, lives)
    return most
