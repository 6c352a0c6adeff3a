"""What the user's rules come to in a scatter of states, some of which may be impossible."""

import math
from collections.abc import Iterable, Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from repairshop.model.expressions import Floats, evaluate
from repairshop.model.rules.book import CaseRules, EventRules
from repairshop.model.rules.rule import Rule

Box = dict[str, tuple[float, float]]

_EXHAUSTED = 64  # a scatter is sure to hit each of so many combinations of values
_SCATTERED = 2_048


class Probes:
    """Some states, as an array for each state variable."""

    def __init__(self, states: Mapping[str, Floats]) -> None:
        self.states, self.size = states, len(next(iter(states.values())))
        self._values: dict[Rule, Floats] = {}

    @classmethod
    def scattered(cls, box: Box, size: int = _SCATTERED) -> "Probes":
        """Half are spread evenly. The others crowd at the ends, where guards tend to act."""
        rng, states = np.random.default_rng(0), {}
        for name, (low, high) in box.items():
            even, depth, side = rng.random((3, size))
            inward = np.floor((high - low + 1) ** np.maximum(2 * depth - 1, 0)) - 1
            states[name] = np.where(side < 0.5, low + inward, high - inward)
            states[name][::2] = np.floor(low + (high - low + 1) * even[::2]).clip(low, high)
        return cls(states)

    @classmethod
    def typical(cls, box: Box, means: Mapping[str, float], size: int) -> "Probes":
        """Each variable has its mean, and is independent of the others."""
        rng, states = np.random.default_rng(0), {}
        for name, (low, high) in box.items():
            share = np.clip((means[name] - low) / (high - low or 1), 1e-9, 1 - 1e-9)
            values = low + (high - low) * rng.beta(2 * share, 2 - 2 * share, size)
            states[name] = np.floor(values + rng.random(size)).clip(low, high)
        return cls(states)

    def __getitem__(self, rule: Rule) -> Floats:
        """NaN where it fails."""
        if rule not in self._values:
            value = rule.constant
            if value is None:
                scope = rule.parameters | {name: self.states[name] for name in rule.uses}
                value = evaluate(rule.text, scope, strict=False)
            self._values[rule] = np.broadcast_to(np.asarray(value, float), self.size)
        return self._values[rule]

    def factor(self, rules: Iterable[Rule]) -> Floats:
        """The product of some speeds. It is 0 where any is out of range."""
        product = np.ones(self.size)
        for rule in rules:
            product = product * np.where(np.isfinite(self[rule]), self[rule], 0).clip(0, 1e100)
        return product

    def count(self, when: Rule, clocks: Rule) -> Floats:
        return (np.abs(self[when]) > 0) * self.factor([clocks])

    def rate(self, event: EventRules) -> Floats:
        """How often an event fires in each state; or if it has no time, 1 where `when` holds."""
        running = self.count(event.when, event.clocks) * self.factor([event.speed])
        return running / event.law.mean if event.law else running

    def due(self, event: EventRules, box: Box) -> NDArray[np.bool_]:
        """Where an event can fire. If the probes of a `box` may have missed that, anywhere."""
        due = self.rate(event) > 0
        can_end = not event.law or event.law.mean < math.inf
        if can_end and not due.any() and not exhausts(box, guards_of(event)):
            return ~due
        return due

    def changes(self, event: EventRules, name: str) -> Iterator[tuple[CaseRules, Floats, Floats]]:
        """Each case that sets a variable, with its chance and the new value in each state."""
        for case in event.cases:
            if name in case.set:
                new = self[case.set[name]]
                known = np.isfinite(new)
                chance = self.factor([case.chance]).clip(max=1) * known
                yield case, chance, np.where(known, np.rint(new), self.states[name])


def guards_of(event: EventRules) -> set[str]:
    """The state variables that decide whether an event fires, and how soon."""
    return {*event.when.uses, *event.clocks.uses, *event.speed.uses}


def written_by(event: EventRules) -> set[str]:
    return {name for case in event.cases for name in case.set}


def exhausts(box: Box, names: Iterable[str]) -> bool:
    """Whether a scatter has every combination of the values of these variables."""
    return math.prod(box[name][1] - box[name][0] + 1 for name in names) <= _EXHAUSTED
