"""The gamma posterior of an exponential rate, from its prior and its log."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats

from repairshop.analytic.chains.own_chain import OwnChain
from repairshop.checks import is_number
from repairshop.errors import LogError, ModelError, OptionError
from repairshop.experiments.family import TRIED_STATES, Family
from repairshop.fitting.logs.log import Log
from repairshop.fitting.logs.reading import read_log
from repairshop.fitting.ranking import rank
from repairshop.model.calendar.durations import in_unit
from repairshop.model.calendar.units import SECONDS, per
from repairshop.model.chain import Chain
from repairshop.results.fits import Durations
from repairshop.results.posteriors import Rate
from repairshop.text import listing, shorten

DEFAULT_PRIOR = (0.5, 0.0)
"""Jeffreys's prior for a count of events in a given time. It has no unit of time."""
_ENOUGH = 10  # events, below which a test of the exponential law says next to nothing


class Evidence:
    """What the priors and the logs say about each rate, and what a reader should know of it."""

    def __init__(self, data: Mapping[str, Any], prior: Mapping[str, Any], unit: str | None) -> None:
        """`unit` is the model's. Without one, the logs must agree on theirs."""
        self.notes, self.warnings = list[str](), list[str]()
        self.rates: dict[str, Rate] = {}
        units: dict[str, str] = {}
        for name in {**data, **prior}:
            given = _prior(name, prior.get(name, DEFAULT_PRIOR), unit)
            seen = Durations(np.zeros(0), np.zeros(0, bool), None)
            if name in data:
                seen = self._read(name, data[name])
                seen = self._converted(name, seen, unit) if unit else seen
            self.rates[name] = _update(name, given, seen)
            units |= {seen.unit: name} if seen.unit else {}
        if len(units) > 1:
            found = listing(f"{name} in {own}" for own, name in units.items())
            raise LogError(
                f"The logs give {found}, but a model has one unit of time. Pass --unit, or add "
                'unit = "hours", or another unit, at the top of the model.'
            )
        if units and not unit:
            self.notes.append(f"The rates are {per(next(iter(units)))}, as the model's must be.")
        if defaults := [name for name in data if name not in prior]:
            self.notes.append(
                f"The prior of {listing(defaults)} is the weak default, worth half an event in no "
                "time. --prior sets another."
            )
        if thin := [name for name, rate in self.rates.items() if rate.shape <= 2]:
            self.warnings.append(
                f"So little is known of {listing(thin)} that a mean time, or any measure that "
                "divides by the rate, has no steady posterior mean. Go by its interval."
            )

    def _converted(self, name: str, data: Durations, unit: str) -> Durations:
        if data.unit is None:
            self.warnings.append(
                f"{shorten(name)}: The log names no unit, so its durations are taken to be in "
                f"{unit}, as the model's are. Pass --unit to say what they are in."
            )
        elif data.unit != unit:
            self.notes.append(
                f"{shorten(name)}: The durations are converted from {data.unit} to {unit}, the "
                "model's unit."
            )
        factor = SECONDS[data.unit or unit] / SECONDS[unit]
        return Durations(data.times * factor, data.observed, unit)

    def _read(self, name: str, source: Any) -> Durations:
        log = source if isinstance(source, Log) else Log(source)
        if log.by is not None and log.group is None:
            raise OptionError(f"The log of {shorten(name)} has groups. Choose one with --group.")
        reading = read_log(log)
        data = reading.groups[""]
        notes, warnings = list(reading.notes), list(reading.warnings)
        if zeros := int((data.times == 0).sum()):
            notes.append(f"Durations of zero: {zeros:,}. They add no time.")
        testable = data.observed.sum() >= _ENOUGH and data.times.any()
        if testable and (ranking := rank(data)).rejects_exponential:
            warnings.append(
                f"The log rejects the exponential law, in favour of {next(iter(ranking.laws))}. "
                "The posterior assumes it, so its intervals may mislead. See fit."
            )
        self.notes += (f"{shorten(name)}: {note}" for note in notes)
        self.warnings += (f"{shorten(name)}: {warning}" for warning in warnings)
        return data


def _prior(name: str, given: Any, unit: str | None) -> tuple[float, float]:
    match given:
        case [shape, time]:
            rate = in_unit(f"The time in the prior of {shorten(name)}", time, unit)
            if is_number(shape) and is_number(rate) and min(shape, rate) >= 0:
                return float(shape), float(rate)
    raise OptionError(
        f"The prior of {shorten(name)} is {shorten(repr(given))}. It must be a shape and a rate, "
        "each 0 or more: as many events as it is worth, and in how much time."
    )


def _update(name: str, prior: tuple[float, float], data: Durations) -> Rate:
    """Gamma(m, n), and g events in a total time X, give Gamma(m + g, n + X)."""
    total = float(data.times.sum())
    shape, rate = prior[0] + int(data.observed.sum()), prior[1] + total
    if not (shape and rate):
        raise OptionError(
            f"The prior and the log of {shorten(name)} hold no {'time' if shape else 'event'} "
            "between them. Give a prior whose shape and rate are both above 0."
        )
    low, high = (float(stats.gamma.ppf(p, shape)) / rate for p in (0.025, 0.975))
    return Rate(shape / rate, low, high, shape, rate, *prior, **data.counts, total_time=total)


def check_rates(family: Family, values: Mapping[str, float]) -> None:
    """Refuse a parameter unless some exponential time has just that rate, whatever its value."""
    for name, value in values.items():
        probes = 0.9876543211 * value, 1.0123456789 * value
        others = {} if family.model else values
        try:
            models = [family.at({**others, name: x}) for x in (*probes, value)]
        except ModelError:
            models = []
        if models and isinstance(models[0], Chain):
            is_rate, cure = _is_in_proportion(models), "Some move needs a rate such as n * {}"
        else:
            is_rate = bool(models) and all(map(_has_rate, models, probes))
            cure = 'The model needs {{ rate = "{}" }} somewhere'
        if not is_rate:
            raise OptionError(
                f"{shorten(name)} is not the rate of an exponential time, so a log of durations "
                f"cannot update it. {cure.format(shorten(name))}. For other laws, use fit."
            )


def _has_rate(model: Any, rate: float) -> bool:
    return any(math.isclose(law.constant_rate or 0, rate) for _, law in model.shop.laws())


def _is_in_proportion(chains: list[Any]) -> bool:
    """Whether some rate rises in a straight line, through the chains at low, high and middle."""
    low, high, middle = (
        OwnChain(chain, TRIED_STATES, until_outage=False, opening=True).rates.data
        for chain in chains
    )
    if not len(low) == len(high) == len(middle):
        return False
    return bool(((high > low) & (abs(high + low - 2 * middle) < 1e-6 * (high - low))).any())
