"""The options of everything that simulates, checked."""

import secrets
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from repairshop.checks import check_length, check_share, check_whole, is_number
from repairshop.errors import OptionError
from repairshop.jobs.checkpoint import as_folder, saved_study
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
    batch_means: bool = False
    executor: Any = None
    checkpoint: Any = None
    progress: bool = False

    @classmethod
    def of(cls, arguments: Mapping[str, Any]) -> "Options":
        """From the arguments of a public function. A checkpoint's seed serves if none is given."""
        given = {f.name: arguments[f.name] for f in fields(cls) if f.name in arguments}
        rng, saved = arguments["rng"], None
        if rng is None and given["checkpoint"] is not None:
            saved = saved_study(as_folder(given["checkpoint"]))
        return cls(**given, seed=seed_from(saved["seed"] if saved else rng))

    @property
    def settings(self) -> dict[str, Any]:
        """Those that the result depends on."""
        names = ("engine", "seed", "precision", "replications", "horizon", "warmup", "max_events")
        return {name: getattr(self, name) for name in names}

    @property
    def alone(self) -> "Options":
        """For a study that is itself one job of a worker."""
        return replace(self, workers=1, executor=None, checkpoint=None, progress=False)

    @property
    def is_one_fixed_run(self) -> bool:
        return self.batch_means and self.horizon is not None

    def __post_init__(self) -> None:
        if self.engine not in ENGINES:
            hint = suggest(str(self.engine), ENGINES)
            raise OptionError(f"engine is {show(self.engine)}, which cannot simulate. {hint}")
        check_whole("max_events", self.max_events, 1000)
        if self.workers is not None:
            check_whole("workers", self.workers, 1)
            if self.executor is not None:
                raise OptionError(
                    "workers is for this machine. An executor or a scheduler has its own."
                )
        self._check_batch_means()
        if self.replications is not None:
            check_whole("replications", self.replications, 2, MAX_REPLICATIONS)
        if self.precision is not None:
            check_share("precision", self.precision)
            if self.replications is not None:
                raise OptionError(
                    "Give precision or replications, and not both: "
                    "the precision decides how many replications there are."
                )
        if self.horizon is not None:
            check_length("horizon", self.horizon)
        if self.warmup is not None and not (is_number(self.warmup) and self.warmup >= 0):
            raise OptionError(f"warmup is {show(self.warmup)}. It must be a time of 0 or more.")
        if self.warmup is not None and self.horizon is not None and self.warmup >= self.horizon:
            raise OptionError(
                f"warmup is {show(self.warmup)}, which leaves nothing of a horizon of "
                f"{show(self.horizon)}. The horizon includes the warm-up."
            )

    def _check_batch_means(self) -> None:
        if not isinstance(self.batch_means, bool):
            raise OptionError(f"batch_means is {show(self.batch_means)}. It must be True or False.")
        if self.batch_means and self.replications is not None:
            raise OptionError(
                "batch_means makes one long run. Give its horizon, and no replications."
            )
        if self.is_one_fixed_run and self.precision is not None:
            raise OptionError("With batch_means, give precision or horizon, and not both.")


def seed_from(rng: Seed) -> int:
    """The one number from which a study can be run again."""
    if rng is None:
        return secrets.randbits(32)
    if isinstance(rng, np.random.Generator | np.random.SeedSequence):
        return int(np.random.default_rng(rng).integers(2**53))  # whole in any reader of JSON
    check_whole("The seed", rng, 0)
    return int(rng)
