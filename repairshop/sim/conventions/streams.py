"""Random numbers: one independent stream for each source of randomness, all from one seed."""

import secrets
from collections.abc import Callable, Iterator, Mapping
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.random import Generator, SeedSequence, default_rng

from repairshop.checks import check_whole
from repairshop.model.expressions import Floats

REPLICATION, SCOUT, PILOT = range(3)  # a run is named by its purpose and its number
COMPILED, TRIAL = 3, 4  # in front of that, and for the seeds of whole studies
WINDOW = 5  # for the place at which a run is observed
EXTREME = 6  # a pilot that starts far from the usual states
STEERED, CHART = 7, 8  # runs toward rare outages, and the search for the ways there
REHEARSAL = 9  # a run of a user's own model, to see whether it goes on
THINNING = 10  # for the times of a run that are kept

# Each kind of clock has a stream, numbered by its ending. These are SimPy's other sources.
CHOICE_OF_MACHINE, COVERAGE, CHOICE_OF_EVENT, SWITCHING, CHOICE_OF_REPAIR = range(100, 105)
SCRIPT = 105  # the generators that a user's own function shares with its module

Seed = int | Generator | SeedSequence | None
Sampler = Callable[[Generator, int], Floats]


class Streams(NamedTuple):
    """The streams of one run. They do not depend on where or when it is run."""

    seed: int
    run: tuple[int, ...] = ()
    worn: Mapping[tuple[int, ...], int] = {}
    """By source, how many of its first values are cut to a random fraction. See `ageing`."""

    def generator(self, *source: int) -> Generator:
        return default_rng(self.sequence(*source))

    def sequence(self, *source: int) -> SeedSequence:
        return SeedSequence(self.seed, spawn_key=(*self.run, *source))

    def blocks(
        self, sample: Sampler, source: tuple[int, ...], size: int, largest: int
    ) -> Iterator[Floats]:
        """The values of one source, in blocks of growing size."""
        rng = self.generator(*source)
        if first := self.worn.get(source):
            yield sample(rng, first) * rng.random(first)
        while True:
            yield sample(rng, size)
            size = min(2 * size, largest)

    def of(self, sample: Sampler, *source: int) -> Callable[[], float]:
        """A function that gives the next value of one source."""
        blocks = self.blocks(sample, source, 32, 256)
        return chain.from_iterable(block.tolist() for block in blocks).__next__


def seed_from(rng: Seed) -> int:
    """The one number from which a study can be run again."""
    if rng is None:
        return secrets.randbits(32)
    if isinstance(rng, Generator | SeedSequence):
        return int(default_rng(rng).integers(2**53))  # whole in any reader of JSON
    check_whole("The seed", rng, 0)
    return int(rng)


def derived_seed(seed: int, number: int) -> int:
    """One of many independent seeds, which is whole in any reader of JSON."""
    [bits] = SeedSequence(seed, spawn_key=(TRIAL, number)).generate_state(1, np.uint64)
    return int(bits) >> 11
