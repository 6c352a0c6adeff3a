"""The posterior of every parameter that has a log or a prior, and what a reader should know."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from scipy import stats

from repairshop.checks import is_number
from repairshop.errors import LogError, OptionError
from repairshop.experiments.evidence.laws import LawPosterior
from repairshop.experiments.evidence.links import LinkedLaw, of_rate
from repairshop.experiments.evidence.rates import DEFAULT_PRIOR, update
from repairshop.fitting.logs.log import Log
from repairshop.fitting.logs.reading import read_log
from repairshop.fitting.ranking import Ranking, rank
from repairshop.model.calendar.durations import in_unit
from repairshop.model.calendar.units import SECONDS, per
from repairshop.model.expressions import Floats
from repairshop.results.fits import Durations
from repairshop.results.posteriors import LawParameter, Rate
from repairshop.text import listing, shorten

_ENOUGH = 10  # events, below which a test of the law says next to nothing
_BETTER = 6  # a gain in AIC that another law seldom has by chance
_NO_LOG = Durations(np.zeros(0), np.zeros(0, bool), None)


class Evidence:
    def __init__(
        self,
        data: Mapping[str, Any],
        prior: Mapping[str, Any],
        laws: Mapping[str, LinkedLaw],
        unit: str | None,
    ) -> None:
        """`laws` has those of the parameters that are no rates. `unit` is the model's."""
        self.notes, self.warnings = list[str](), list[str]()
        self.parameters: dict[str, Rate | LawParameter] = {}
        self._joint: list[LawPosterior] = []
        priors = {
            name: _prior(name, x, None if name in laws else unit) for name, x in prior.items()
        }
        priors = {name: DEFAULT_PRIOR for name in data if name not in laws} | priors
        logs = {name: self._read(name, source, unit) for name, source in data.items()}
        self._check_units(logs, unit)
        for name, seen in logs.items():
            if law := laws.get(name) or (seen.in_intervals and of_rate(name)):
                self._update_law(name, law, logs, priors)
            else:
                self._claim({name: update(name, priors[name], seen)})
                self._check_law(name, of_rate(name), seen)
        for name in [name for name in prior if name not in self.parameters]:
            self.parameters[name] = update(name, priors[name], _NO_LOG)
        self._remark([name for name in self.parameters if name not in prior], priors)

    def draw(self, count: int, seed: int) -> dict[str, Floats]:
        """A Latin hypercube: each parameter's draws cover its quantiles evenly, in its own order.

        The scale of a law covers those that it has at the spread that was drawn.
        """
        rng, drawn = np.random.default_rng(seed), {}
        shares = {
            name: (rng.permutation(count) + rng.random(count)) / count
            for name in sorted(self.parameters)
        }
        for name, x in self.parameters.items():
            if isinstance(x, Rate):
                # A shape far below 1 gives draws that round to 0, and a rate of 0 is another model.
                rates = stats.gamma.ppf(shares[name], x.shape) / x.rate
                drawn[name] = np.maximum(rates, 1e-30 * x.value)
        for joint in self._joint:
            drawn |= joint.at(shares[joint.law.links[0].name], shares[joint.law.links[-1].name])
        return {name: drawn[name] for name in self.parameters}

    def _update_law(
        self,
        name: str,
        law: LinkedLaw,
        logs: Mapping[str, Durations],
        priors: Mapping[str, tuple[float, float]],
    ) -> None:
        names, data = [link.name for link in law.links], logs[name]
        for other in (x for x in names if x in logs and not _same(logs[x], data)):
            raise OptionError(
                f"{listing([name, other])} belong to one law, {law.place}, but have different "
                "logs. Give one log, and it updates both."
            )
        if any(joint.law.place == law.place for joint in self._joint):
            return
        self._joint.append(joint := LawPosterior(law, data, priors))
        self._claim(joint.parameters)
        if law.family.has_spread and len(names) == 1:
            self.notes.append(
                f"No parameter sets the {'spread' if law.scale else law.held} of {law.place}, so "
                "it is taken as known. Make it a parameter, and its uncertainty is carried too."
            )
        if joint.rests_on_prior:
            self.warnings.append(
                f"{shorten(name)}: The log does not rule out an extremely wide law for "
                f"{law.place}, so the intervals depend on the default prior. Give more data, or a "
                f"--prior for {shorten(names[-1])}."
            )
        self._check_law(name, law, data)

    def _claim(self, parameters: Mapping[str, Rate | LawParameter]) -> None:
        for name in parameters.keys() & self.parameters.keys():
            raise OptionError(
                f"{shorten(name)} is in two laws that each have a log. Give each law parameters of "
                "its own."
            )
        self.parameters |= parameters

    def _check_law(self, name: str, law: LinkedLaw, data: Durations) -> None:
        """Warn if the log speaks against what the model takes as known."""
        doubt = None
        with suppress(LogError):
            if data.events >= _ENOUGH:
                doubt = _doubt(law, rank(data))
        if doubt:
            self.warnings.append(
                f"{shorten(name)}: The log rejects {doubt}. The posterior assumes it, so its "
                "intervals may mislead. See fit."
            )

    def _remark(self, defaults: list[str], priors: Mapping[str, tuple[float, float]]) -> None:
        if weak := [name for name in defaults if name in priors]:
            self.notes.append(
                f"The prior of {listing(weak)} is the weak default, worth half an event in no "
                "time. --prior sets another."
            )
        if flat := [name for name in defaults if name not in priors]:
            self.notes.append(
                f"The prior of {listing(flat)} is the default, which favours no order of "
                "magnitude. --prior sets another."
            )
        if thin := [name for name, x in self.parameters.items() if _is_thin(x)]:
            self.warnings.append(
                f"So little is known of {listing(thin)} that a mean time, or any measure that "
                "divides by a rate, has no steady posterior mean. Go by its interval."
            )

    def _read(self, name: str, source: Any, unit: str | None) -> Durations:
        log = source if isinstance(source, Log) else Log(source)
        if log.by is not None and log.group is None:
            raise OptionError(f"The log of {shorten(name)} has groups. Choose one with --group.")
        reading = read_log(log)
        data, notes = reading.groups[""], list(reading.notes)
        if zeros := int(data.weights[data.times == 0].sum()):
            notes.append(f"Durations of zero: {zeros:,}. They add no time.")
        self.notes += (f"{shorten(name)}: {note}" for note in notes)
        self.warnings += (f"{shorten(name)}: {warning}" for warning in reading.warnings)
        return self._converted(name, data, unit) if unit else data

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
        return data.converted(SECONDS[data.unit or unit] / SECONDS[unit], unit)

    def _check_units(self, logs: Mapping[str, Durations], unit: str | None) -> None:
        """If the model has no unit, the logs must agree on theirs."""
        units = {data.unit: name for name, data in logs.items() if data.unit}
        if len(units) > 1:
            found = listing(f"{name} in {own}" for own, name in units.items())
            raise LogError(
                f"The logs give {found}, but a model has one unit of time. Pass --unit, or add "
                'unit = "hours", or another unit, at the top of the model.'
            )
        if units and not unit:
            self.notes.append(f"The rates are {per(next(iter(units)))}, as the model's must be.")


def _same(one: Durations, other: Durations) -> bool:
    arrays = ("times", "observed", "weights", "lower", "entry")
    return all(np.array_equal(getattr(one, x), getattr(other, x)) for x in arrays)


def _doubt(law: LinkedLaw, ranking: Ranking) -> str | None:
    dist, (best, *_) = law.family.law.dist, ranking.laws.values()
    rival = f"the {dist} law, in favour of {best.law.dist}"
    if not law.family.has_spread:
        return rival if ranking.rejects_exponential else None
    if (own := ranking.laws.get(dist)) is None or own.aic - best.aic > _BETTER:
        return rival
    if not law.spread:
        key = next(key for key, (a, _) in law.family.keys.items() if not a)
        _, low, high = own.parameters[key]
        if not low <= (known := getattr(law.law, key)) <= high:
            return f"a {key} of {known:.4g}, in favour of {low:.4g} to {high:.4g}"
    return None


def _is_thin(x: Rate | LawParameter) -> bool:
    if isinstance(x, Rate):
        return x.shape <= 2
    return x.observations - x.censored + (x.prior_shape or 0) < _ENOUGH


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
