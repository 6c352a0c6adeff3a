"""A short trial of a user's own model, for the mistakes that would give confident wrong numbers."""

import math
from itertools import islice
from typing import Any

import numpy as np

from repairshop.errors import ModelError
from repairshop.sim.conventions.streams import SCOUT, Streams
from repairshop.sim.subjects.own_run import OwnRun
from repairshop.sim.subjects.watch import Simulator

INSTANTS = 500
NAME = (SCOUT, 1)


def doubts_about(function: Simulator) -> tuple[str, ...]:
    """Warnings on the randomness of a model. One that changes between events is refused."""
    first = OwnRun(function, 0, NAME)
    path = _path(first)
    if path != _path(OwnRun(function, 0, NAME)):
        return (
            "Two runs on the same random numbers differ. Either the model keeps something from one "
            "run to the next, which makes these estimates wrong, or it has randomness that is not "
            "from rng, so that the seed cannot repeat them.",
        )
    if _position(first.rng) == _position(Streams(0, NAME).generator()):
        return (
            "In a trial, the model drew nothing from rng. If it seeds a generator of its own, "
            "all its runs are the same, and these intervals are wrong.",
        )
    return ()


def _path(run: OwnRun) -> list[Any]:
    path = []
    for then in islice(run.changes(math.inf), INSTANTS):
        path.append((then, run.state(), run.counts()))
        _check_steady_until(run, then)
    return path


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
