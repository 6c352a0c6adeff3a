"""How far the events could take the user's variables, from the values that were seen."""

import math
from functools import lru_cache
from typing import NamedTuple

from repairshop.model.fields import MAX_COUNT
from repairshop.model.rules.book import EventRules, Rulebook
from repairshop.model.rules.rule import Rule
from repairshop.sim.statistics.probes import Box, Probes, exhausts, guards_of, written_by

_STEPS, _LEAPS = 4, 8  # single firings, and then rounds that each quadruple what still grows
_NO_TYPE = -1  # it has only the speeds that all types share


class Reach(NamedTuple):
    """Three boxes, each within the next. Only the last can be infinite."""

    step: Box
    """After one more firing."""
    far: Box
    """The bounds, or where there is none, somewhat more than a few firings reach."""
    bounds: Box

    @property
    def widest(self) -> Box:
        """The bounds, within the limits of any variable."""
        return {m: (max(a, -MAX_COUNT), min(b, MAX_COUNT)) for m, (a, b) in self.bounds.items()}


def reach(rules: Rulebook, box: Box) -> Reach:
    """`box` has every state variable. Those that no event sets stay as they are."""
    if not any(map(written_by, rules.events)):
        return Reach(box, box, box)
    return _reach(rules, tuple(box.items()))


@lru_cache(64)
def _reach(rules: Rulebook, items: tuple[tuple[str, tuple[float, float]], ...]) -> Reach:
    """Each variable is probed on its own range, so a bound that rests on a sum is not found."""
    box = dict(items)
    step = few = _after_one(rules, box)
    for _ in range(_STEPS - 1):
        box, few = few, few if few == box else _after_one(rules, few)
    bounds = few
    for leap in range(2 * _LEAPS + len(box)):
        if few == box or (after := _after_one(rules, bounds, braked=True)) == bounds:
            break
        for name, (low, high) in after.items():
            more = 3 * (high - low) if leap < _LEAPS else math.inf
            least, most = bounds[name]
            low, high = low - more if low < least else low, high + more if high > most else high
            # No probe goes past the limit of every variable, which would then pass for a bound.
            after[name] = (
                low if low > -MAX_COUNT else -math.inf,
                high if high < MAX_COUNT else math.inf,
            )
        bounds = after
    bounds = bounds | _not_proved_constant(rules, bounds)
    far = {}
    for name, (low, high) in bounds.items():
        least, most = few[name]
        more = max(1, most - least)
        far[name] = (
            least - more if math.isinf(low) else low,
            most + more if math.isinf(high) else high,
        )
    return Reach(step, far, bounds)


def _after_one(rules: Rulebook, box: Box, *, braked: bool = False) -> Box:
    probes, after = Probes.scattered(Reach(box, box, box).widest), dict(box)
    for event in rules.events:
        for name in written_by(event):
            due = probes.due(event, box)
            if braked:
                due = due & (probes.factor(_brakes(rules, event, name)) > 0)
            for _, chance, new in probes.changes(event, name):
                new, (low, high) = new[due & (chance > 0)].clip(-MAX_COUNT, MAX_COUNT), after[name]
                after[name] = float(new.min(initial=low)), float(new.max(initial=high))
    return after


def _brakes(rules: Rulebook, event: EventRules, name: str) -> list[Rule]:
    """The rules by which a variable can stop the clock that an event comes after.

    A stock that each repair draws on is bounded if none starts without it. Those under way still
    end, so the first few firings are not braked.
    """
    if not event.after:
        return []
    clock, machine_type = event.after
    speeds = rules.speeds(clock, _NO_TYPE if machine_type is None else machine_type)
    on_duty = rules.on_duty if clock == "repair" else None
    return [rule for rule in (*speeds, on_duty) if rule and name in rule.uses]


def _not_proved_constant(rules: Rulebook, box: Box) -> Box:
    """The variables that no probe changed, though a state that none of them hit might."""
    found = {}
    probes = Probes.scattered(Reach(box, box, box).widest)
    for event in (event for event in rules.events if probes.due(event, box).any()):
        for case in event.cases:
            for name, rule in case.set.items():
                reads = {*guards_of(event), *case.chance.uses, *rule.uses}
                stays = rule.constant == box[name][0] or case.chance.constant == 0
                if box[name][0] == box[name][1] and not stays and not exhausts(box, reads):
                    found[name] = -math.inf, math.inf
    return found
