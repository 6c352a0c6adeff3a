"""The options of everything that simulates, checked."""

import secrets
from dataclasses import dataclass

import numpy as np

from repairshop.checks import check_share, check_whole, is_number
from repairshop.errors import OptionError
from repairshop.text import show, suggest

ENGINES = ("simpy", "compiled")
MAX_EVENTS = 10_000_000
MAX_REPLICATIONS = 10_000_000

Seed = int | np.random.Generator | np.random.SeedSequence | None


@dataclass(frozen=True, kw_only=True)
class Options:
    """What the user asked for. None leaves the choice to the study."""

    seed: int
    precision: float | None
    replications: int | None
    horizon: float | None
    warmup: float | None
    max_events: int
    workers: int | None
    engine: str

    def __post_init__(self) -> None:
        if self.engine not in ENGINES:
            hint = suggest(str(self.engine), ENGINES)
            raise OptionError(f"engine is {show(self.engine)}, which cannot simulate. {hint}")
        check_whole("max_events", self.max_events, 1000)
        if self.workers is not None:
            check_whole("workers", self.workers, 1)
        if self.replications is not None:
            check_whole("replications", self.replications, 2, MAX_REPLICATIONS)
        if self.precision is not None:
            check_share("precision", self.precision)
            if self.replications is not None:
                raise OptionError(
                    "Give precision or replications, and not both: "
                    "the precision decides how many replications there are."
                )
        if self.horizon is not None and not (is_number(self.horizon) and self.horizon > 0):
            raise OptionError(f"horizon is {show(self.horizon)}. It must be a time above 0.")
        if self.warmup is not None and not (is_number(self.warmup) and self.warmup >= 0):
            raise OptionError(f"warmup is {show(self.warmup)}. It must be a time of 0 or more.")
        if self.warmup is not None and self.horizon is not None and self.warmup >= self.horizon:
            raise OptionError(
                f"warmup is {show(self.warmup)}, which leaves nothing of a horizon of "
                f"{show(self.horizon)}. The horizon includes the warm-up."
            )


def seed_from(rng: Seed) -> int:
    """The one number from which a study can be run again."""
    if rng is None:
        return secrets.randbits(32)
    if isinstance(rng, np.random.Generator | np.random.SeedSequence):
        return int(np.random.default_rng(rng).integers(2**53))  # whole in any reader of JSON
    check_whole("The seed", rng, 0)
    return int(rng)
