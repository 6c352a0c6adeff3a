"""What `calibrate` returns."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from repairshop.results.base import Result
from repairshop.results.kinds import Value
from repairshop.text import counted


class Covered(NamedTuple):
    """The share of the trials whose interval held the exact value, with its own 95% interval."""

    coverage: Value
    low: Value
    high: Value


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Calibration(Result[Covered]):
    """`calibration["failed"].coverage` should be near 0.95, and `false_alarm_rate` at most 0.01."""

    engine: str
    seed: int
    trials: int
    events: int
    false_alarm_rate: float
    false_alarm_interval: tuple[float, float]
    inconclusive_rate: float
    power: float | None
    """With `perturb`, the share of the trials that detect it."""
    power_interval: tuple[float, float] | None

    @property
    def facts(self) -> dict[str, Any]:
        keys = (
            *("false_alarm_rate", "false_alarm_interval", "inconclusive_rate"),
            *("power", "power_interval", "trials", "engine", "seed", "events"),
        )
        return {key: value for key in keys if (value := getattr(self, key)) is not None}

    @property
    def summary(self) -> str:
        def share(value: float, interval: tuple[float, float]) -> str:
            return "{:.3g}% ({:.3g}% to {:.3g}%)".format(*(100 * x for x in (value, *interval)))

        power = ""
        if self.power is not None and self.power_interval:
            power = f" Power: {share(self.power, self.power_interval)}."
        return (
            f"False alarms: {share(self.false_alarm_rate, self.false_alarm_interval)}. "
            f"Inconclusive: {100 * self.inconclusive_rate:.3g}%.{power} From "
            f"{counted(self.trials, 'trial')}: {counted(self.events, 'event')} in {self.engine}, "
            f"seed {self.seed}."
        )
