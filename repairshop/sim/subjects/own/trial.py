"""A short trial of a user's own model, for the mistakes that would give confident wrong numbers."""

import math
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import simpy

from repairshop.errors import ModelError
from repairshop.sim.conventions.streams import SCOUT, Streams
from repairshop.sim.subjects.own.run import OwnRun, running
from repairshop.sim.subjects.own.script import Script, alone
from repairshop.sim.subjects.watch import OTHER_ENVIRONMENT
from repairshop.text import listing

INSTANTS = 500
NAME, OTHER_NAME = (SCOUT, 1), (SCOUT, 2)

LEAK = (
    "Two runs on the same random numbers differ. Either the model keeps something from one run to "
    "the next, which makes these estimates wrong, or it has a generator that the study cannot "
    "seed. Set all that changes afresh inside the function, and draw from rng, random or "
    "numpy.random."
)


class Trial(NamedTuple):
    """What the start of one run showed."""

    path: list[Any]
    set_up: dict[str, bytes]
    """The position of each of the script's generators, once the function had returned."""
    end: dict[str, bytes]
    drew: bool
    printed: bool


def check_environment(script: Script) -> None:
    """Refuse a model whose events go to an environment that nobody runs.

    One that the model runs by itself, beside ours, is its own affair.
    """
    with _environments() as used, running(script, 0, NAME) as run:
        is_empty = not run.queue
        list(islice(run.changes(math.inf), INSTANTS))
        others = [env for env in used if env is not run.env]
        if others and (is_empty or any(len(env._queue) == used[env] for env in others)):
            raise ModelError(OTHER_ENVIRONMENT)


def try_out(script: Script, name: tuple[int, int] = NAME) -> Trial:
    with script.isolated(Streams(0, name)):
        fresh = script.positions(), _position(Streams(0, name).generator())
    with running(script, 0, name) as run:
        set_up, path = script.positions(), []
        for then in islice(run.changes(math.inf), INSTANTS):
            path.append((then, run.state(), run.counts()))
            _check_steady_until(run, then)
        end = script.positions()
        drew = (
            end != (set_up if script.seeds_itself else fresh[0]) or _position(run.rng) != fresh[1]
        )
        return Trial(path, set_up, end, drew, bool(run.output.take()))


def examine(script: Script) -> tuple[list[Any], list[str], list[str]]:
    """The path of one run, the notes, and the warnings. A script that seeds itself is marked."""
    first, other = try_out(script), try_out(script, OTHER_NAME)
    notes, warnings = [], []
    if seeded := _alike(first.set_up, other.set_up):
        script.seeds_itself = True
        first, other = try_out(script), try_out(script, OTHER_NAME)
        notes.append(
            f"The model seeds {listing(seeded)}, which would make all its runs the same. So each "
            "run is seeded again once the function has returned."
        )
        if _draws_after_seeding(script, seeded):
            warnings.append(
                f"The function seeds {listing(seeded)} and then draws from it. Those draws are the "
                "same in every run, so the intervals are too narrow. Take out the seed."
            )
    if first.path != try_out(script).path:
        warnings.append(LEAK)
    elif seeded := _alike(first.end, other.end):
        warnings.append(
            f"A process of the model seeds {listing(seeded)}, so its runs are not independent, and "
            "these intervals are wrong. Take out the seed."
        )
    elif not first.drew and first.path == other.path:
        warnings.append(
            "In a trial, the model drew nothing from rng, random or numpy.random. If it seeds a "
            "generator of its own, all its runs are the same, and these intervals are wrong."
        )
    if first.printed:
        notes.append("What the model prints is left out. trace shows it.")
    return first.path, notes, warnings


def _alike(one: dict[str, bytes], other: dict[str, bytes]) -> list[str]:
    return [name for name in one if one[name] == other[name]]


def _draws_after_seeding(script: Script, names: list[str]) -> bool:
    """A Mersenne Twister that has just been seeded is at the end of its table of 624 words."""
    with running(Script(script.function), 0, NAME):
        for generator in map(script.generators.__getitem__, names):
            if isinstance(generator, np.random.RandomState):
                place = generator.get_state(legacy=False)["state"].get("pos")
            else:
                place = generator.getstate()[1][-1] if hasattr(generator, "getstate") else None
            if place != 624:
                return True
    return False


@contextmanager
def _environments() -> Iterator[dict[simpy.Environment, int]]:
    """How many events this thread schedules in each environment."""
    used: dict[simpy.Environment, int] = {}
    with alone():
        schedule, thread = simpy.Environment.schedule, threading.get_ident()

        def noting(env: simpy.Environment, *arguments: Any, **keywords: Any) -> None:
            if threading.get_ident() == thread:
                used[env] = used.get(env, len(env._queue)) + 1
            schedule(env, *arguments, **keywords)

        simpy.Environment.schedule = noting  # type: ignore[assignment, method-assign]
        try:
            yield used
        finally:
            simpy.Environment.schedule = schedule  # type: ignore[method-assign]


def _check_steady_until(run: OwnRun, then: float) -> None:
    """Read the model again with its clock set to just before the next event."""
    env, readings = run.env, {**run.reads, **({"up": run.is_up} if run.is_up else {})}
    now, before = env.now, {name: read() for name, read in readings.items()}
    if then - now < 1e-6 * then:
        return
    env._now = then - (then - now) / 1000
    moved = [name for name, read in readings.items() if read() != before[name]]
    env._now = now
    if moved:
        raise ModelError(
            f"{moved[0]} changes between two events, at times {now:.6g} and {then:.6g}, so it "
            "cannot be followed. A reading must not depend on env.now or on chance. Keep it in a "
            "variable, and let a process change that after a timeout."
        )


def _position(rng: np.random.Generator) -> tuple[Any, int]:
    return rng.bit_generator.state, getattr(rng.bit_generator.seed_seq, "n_children_spawned", 0)
