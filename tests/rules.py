"""Random rules of a user's own, on top of the random shops or alone, for property tests."""

from typing import Any

import numpy as np
from shops import general_law, phase_type_law, random_laws, random_shop, with_features

import repairshop as rs
from repairshop.model.measures.built_in import variable_names


class _Draw:
    """The variables are x, from -1 to 1, and the flags y and armed."""

    def __init__(self, rng: np.random.Generator, shop: rs.Shop | None) -> None:
        self.rng, self.shop = rng, shop
        self.counts = [n for n in variable_names(shop) if n != "up"][:5] if shop else []
        self.types = [f"_{m.name}" for m in shop.machines] if shop and shop.machines[1:] else [""]

    def sometimes(self, chance: float = 0.5) -> bool:
        return bool(self.rng.random() < chance)

    def one_of(self, *choices: Any) -> Any:
        return choices[self.rng.integers(len(choices))]

    def count(self) -> str:
        if not self.shop or self.sometimes(0.3):
            return self.one_of("(x + 1)", "y", "(y + 1)")
        return self.one_of(*self.counts) + self.one_of("", *self.types)

    def condition(self, *, up: bool = True) -> str:
        flags = ["not (broken or dormant)", *["up"] * up] if self.shop else []
        if self.shop and self.shop.shifts:
            flags += ["off_shift", "not off_shift"]
        compared = f"{self.count()} {self.one_of('>', '<=', '!=')} {self.one_of(0, 1)}"
        return self.one_of(compared, compared, "x >= 0", "not y", *flags)

    def speed(self) -> str:
        return self.one_of(
            f"0.5 + {self.count()}",
            f"2 / (1 + {self.count()})",
            f"where({self.condition()}, 2.5, 0.5)",
            f"1.5 * ({self.condition()}) + y",
        )

    def picks(self, *places: str) -> dict[str, Any]:
        keys = [place + suffix for place in places for suffix in self.types]
        chosen = self.rng.choice(keys, self.one_of(1, 1, 2), replace=False)
        return {str(key): self.one_of(1, 1, 2, 9, self.count()) for key in chosen}

    def effects(self, *, disarm: bool = False) -> dict[str, Any]:
        changes = {"x": self.one_of("min(x + 1, 1)", "max(x - 1, -1)", "y - 1", "-x")}
        changes |= {"y": self.one_of("1 - y", "abs(x)")} if self.sometimes() else {}
        effects = {"set": (changes if self.sometimes(0.7) else {}) | {"armed": 1 - disarm}}
        if self.shop and self.sometimes(0.45):
            effects["fail"] = self.picks("operating", "standby")
        if self.shop and self.sometimes(0.55):
            effects["renew"] = self.picks("waiting", "in_repair", "operating", "standby")
        return effects

    def outcome(self, **how: bool) -> dict[str, Any]:
        if self.sometimes(0.6):
            return self.effects(**how)
        chance = self.one_of("0.3", "0.2 + 0.5 * y", "y", f"1 / (2 + {self.count()})")
        chances = chance, f"1 - ({chance})"
        return {"cases": [rs.Case(chance=x, **self.effects(**how)) for x in chances]}

    def timed(self, name: str) -> rs.Event:
        keys = {"when": self.condition(), "clocks": self.count(), "speed": self.speed()}
        keys = {key: value for key, value in keys.items() if self.sometimes(0.4)}
        time = rs.Exponential(rate=round(self.rng.uniform(0.3, 1.0), 3))
        return rs.Event(name=name, time=time, **keys, **self.outcome())

    def events(self) -> list[rs.Event]:
        """An instant event fires once for each arming, or follows a count up and down."""
        stir = {"x": "where(x < 1, x + 1, -1)", "y": "x >= 0", "armed": 1}
        events = [rs.Event(name="stir", time=rs.Exponential(rate=0.7), set=stir)]
        events += [self.timed(name) for name in ("first", "second")[: self.one_of(1, 2)]]
        for name in ("sprung", "rival")[: self.one_of(0, 1, 1, 2)]:
            when = f"armed and {self.condition()}"
            events.append(rs.Event(name=name, when=when, **self.outcome(disarm=True)))
        if self.shop and self.sometimes(0.3):
            count = self.one_of("waiting", "in_repair", "failed")
            events.append(rs.Event(name="track", when=f"seen != {count}", set={"seen": count}))
        return [events[i] for i in self.rng.permutation(len(events))]


def with_rules(rng: np.random.Generator, shop: rs.Shop) -> rs.Shop:
    """The shop with random speeds, variables and events, and at times `on_duty` and `up`."""
    draw = _Draw(rng, shop)
    clocks = ["life", "repair"] + ["retrial"] * bool(shop.retrial)
    clocks += [clock + draw.one_of(*draw.types) for clock in clocks]
    clocks += ["standby_life"] * any(m.standby_life for m in shop.machines)
    clocks += ["uptime", "recovery"] * bool(shop.breakdown) + ["vacation"] * bool(shop.vacation)
    clocks += ["startup"] * bool(shop.f_policy)
    speeds = {clock: draw.speed() for clock in clocks if draw.sometimes(0.3)}
    if shop.coverage and draw.sometimes():
        speeds["reboot"] = f"0.5 + {draw.count()}"
    changes: dict[str, Any] = {}
    if draw.sometimes(0.4):
        on_duty = f"min({shop.repair.crew}, {draw.one_of('x + 1', 'waiting', 'failed - y')})"
        changes["repair"] = shop.repair.replace(on_duty=f"max({on_duty}, 0)")
    if draw.sometimes(0.4):
        changes |= {"required": None, "up": f"operating > y and {draw.condition(up=False)}"}
    variables = {"x": draw.one_of(-1, 0), "y": 0, "armed": draw.one_of(0, 1), "seen": 0}
    return shop.replace(speeds=speeds, variables=variables, events=draw.events(), **changes)


def random_rules(rng: np.random.Generator, method: str | None = None) -> rs.Shop:
    """A shop with rules, or rules alone. With a method, its laws are such as suit that."""
    if rng.random() < 0.15:
        draw = _Draw(rng, None)
        up = draw.condition() if draw.sometimes(0.8) else None
        shop = rs.Rules(variables={"x": 0, "y": 0, "armed": 1}, events=draw.events(), up=up)
    elif method:
        general = method != "phase-type" and rng.random() < 0.3
        shop = with_rules(rng, random_laws(rng, method if general else "phase-type"))
        if general and method == "regenerative":
            return shop
    else:
        shop = with_rules(rng, random_shop(rng))
    if method is None:
        return shop
    events = list(shop.events)
    index = rng.choice([i for i, event in enumerate(events) if event.time])
    law = phase_type_law if method == "phase-type" else general_law
    events[index] = events[index].replace(time=law(rng, events[index].time.mean))
    return shop.replace(events=events)


def random_plant(rng: np.random.Generator, method: str | None = None) -> rs.Shop:
    """A shop with shifts, switching failures or preemption, and half the time with rules too."""
    shop = with_features(rng, random_laws(rng, method) if method else random_shop(rng))
    if method == "regenerative":
        shop = shop.replace(shifts=None)
    if rng.random() < 0.5:
        return shop
    shop = with_rules(rng, shop)
    draw = _Draw(rng, shop)
    clocks = ["life", "repair", "repair" + draw.one_of(*draw.types), *shop.speeds]
    sequels = [
        rs.Event(name=name, after=draw.one_of(*clocks), when=when, **draw.outcome())
        for name, when in (("sequel", None), ("echo", draw.condition()))
        if draw.sometimes()
    ]
    shop = shop.replace(events=[*shop.events, *sequels])
    if method == "phase-type":
        first, *rest = sorted(shop.events, key=lambda event: (not event.time, not event.when))
        first = first.replace(time=phase_type_law(rng, first.time.mean))
        shop = shop.replace(events=[first, *rest])
    return shop
