"""Which parameters of a model set the scale and the spread of which time law.

The model is made at three values of each parameter. So a file and a Python function are read alike,
and a key may be a multiple or a power of its parameter, as in `mean = "1 / mu"`.
"""

import math
from collections.abc import Collection, Iterable, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from repairshop.errors import OptionError
from repairshop.experiments.family import Family
from repairshop.fitting.inference.families import (
    EXPONENTIAL,
    GAMMA,
    LOGNORMAL,
    WEIBULL,
    LawFamily,
)
from repairshop.model.laws import Law
from repairshop.text import listing, shorten

_FAMILIES = {x.law.dist: x for x in (EXPONENTIAL, WEIBULL, LOGNORMAL, GAMMA)}
_SCALES, _SPREADS = ("scale", "mu", "mean"), ("shape", "sigma", "cv")
_UNSET = 1.3  # for a keyword with no default. At 1, a Weibull law would pass for an exponential.


def logarithm(family: LawFamily, key: str, u: Any, v: Any) -> Any:
    """That of a key of the law at (u, v), or else `mu` itself."""
    if key in family.keys:
        return family.keys[key][0] * u + family.keys[key][1] * v
    with np.errstate(all="ignore"):
        s = np.exp(v)
        if key == "cv":
            return (s**2 + np.log(-np.expm1(-(s**2)))) / 2
        return u + {"weibull": special.gammaln(1 + s), "lognormal": s**2 / 2}.get(
            family.law.dist, 0
        )


def _logarithm_in(law: Law, key: str) -> float:
    return float(getattr(law, key) if key == "mu" else np.log(getattr(law, key)))


class Link(NamedTuple):
    """The logarithm of a key is `offset + slope * x`, where x is the logarithm of a parameter.

    If `linear`, as with `mu = "m"`, x is the parameter itself.
    """

    name: str
    key: str
    offset: float
    slope: float
    linear: bool

    def parameter(self, family: LawFamily, u: Any, v: Any) -> Any:
        x = (logarithm(family, self.key, u, v) - self.offset) / self.slope
        with np.errstate(over="ignore"):
            return x if self.linear else np.exp(x)

    @property
    def is_plain(self) -> bool:
        """Whether the key is the parameter, or one over it."""
        return abs(self.offset) + abs(abs(self.slope) - 1) < 1e-8


class LinkedLaw(NamedTuple):
    place: str
    family: LawFamily
    scale: Link | None
    spread: Link | None
    law: Law | None = None
    """As the model has it. What no link sets stays as it is here."""
    held: str = "mean"
    """The key of the scale that the spread's parameter leaves alone."""

    @property
    def links(self) -> list[Link]:
        return [link for link in (self.scale, self.spread) if link]

    @property
    def v(self) -> float:
        """The model's own."""
        spreads = (
            _logarithm_in(self.law, k) / b
            for k, (a, b) in self.family.keys.items()
            if self.law and not a
        )
        return next(spreads, 0.0)

    def scale_at(self, v: Any) -> Any:
        """The u at which the held key has the model's value."""
        assert self.law
        return _logarithm_in(self.law, self.held) - logarithm(self.family, self.held, 0, v)


def of_rate(name: str) -> LinkedLaw:
    return LinkedLaw(shorten(name), EXPONENTIAL, Link(name, "mean", 0, -1, False), None)


class Links:
    def __init__(self, family: Family, named: Collection[str]) -> None:
        self._family, self._named = family, named
        self._values = dict.fromkeys(named, _UNSET) | family.parameters
        self._laws = self._laws_at({})
        self._moved = cache(self._probe)

    def law_of(self, name: str) -> LinkedLaw | None:
        """None if the parameter is just the rate of an exponential time, or sets no such law."""
        moved = self._moved(name)
        if any(_is_rate(laws, self._probes(name)) for laws in moved.values()):
            return None
        found: dict[Law, str] = {}
        for place in sorted(moved, key=lambda place: not self._is_plain(name, place)):
            if (law := self._laws[place]).dist in _FAMILIES:
                found.setdefault(law, place)
        plain = [place for place in found.values() if self._is_plain(name, place)]
        places = plain or [place for law, place in found.items() if law.dist != "exponential"]
        if len(places) > 1:
            raise OptionError(
                f"{shorten(name)} is in {listing(places)}, so it is not clear which time its log "
                "holds. Name a parameter that only that law has."
            )
        return self._linked(places[0]) if places else None

    def _linked(self, place: str) -> LinkedLaw:
        law, names = self._laws[place], [x for x in self._values if place in self._moved(x)]
        wide = [name for name in names if self._keys(name, place, _SPREADS)]
        spread = self._link(place, "spread", wide, _SPREADS)
        moving = self._keys(spread.name, place, _SCALES) if spread else []
        still = [key for key in _SCALES if hasattr(law, key) and key not in moving]
        if spread and not still:
            raise OptionError(
                f"{shorten(spread.name)} changes both the scale and the spread of {place}. Give "
                "each a parameter of its own."
            )
        scale = self._link(place, "scale", [name for name in names if name not in wide], still)
        return LinkedLaw(place, _FAMILIES[law.dist], scale, spread, law, still[0])

    def _link(self, place: str, what: str, names: list[str], keys: Iterable[str]) -> Link | None:
        if not (names := [name for name in names if name in self._named] or names):
            return None
        if len(names) > 1:
            raise OptionError(
                f"{listing(names)} each change the {what} of {place}, and a log cannot tell them "
                "apart. Give the log of this law to just one of them, beside any for its other key."
            )
        if links := self._links(names[0], place, keys):
            return max(links, key=lambda link: link.is_plain)
        raise OptionError(
            f"The {what} of {place} is no multiple or power of {shorten(names[0])}, so a log "
            "cannot update it. Give that key a parameter of its own."
        )

    def _links(self, name: str, place: str, keys: Iterable[str]) -> list[Link]:
        links, probes = [], np.array(self._probes(name))
        for key in self._keys(name, place, keys):
            y = np.array([_logarithm_in(law, key) for law in self._moved(name)[place]])
            for linear in [False] * bool(probes[0] > 0) + [True] * (key == "mu"):
                slope, offset = np.polyfit(x := probes if linear else np.log(probes), y, 1)
                if abs(offset + slope * x - y).max() < 1e-8 * np.ptp(y):
                    links.append(Link(name, key, float(offset), float(slope), linear))
        return links

    def _is_plain(self, name: str, place: str) -> bool:
        links = self._links(name, place, (*_SCALES, *_SPREADS))
        return any(link.is_plain for link in links)

    def _keys(self, name: str, place: str, keys: Iterable[str]) -> list[str]:
        """Those that the parameter changes."""
        low, _, high = self._moved(name)[place]
        return [
            key
            for key in keys
            if not math.isclose(getattr(low, key, 0), getattr(high, key, 0), rel_tol=1e-12)
        ]

    def _probes(self, name: str) -> list[float]:
        value = self._values[name] or _UNSET
        return sorted(x * value for x in (0.9876543211, 1.0012345678, 1.0123456789))

    def _probe(self, name: str) -> dict[str, list[Law]]:
        """Each law that the parameter changes, at each of its probes."""
        tried = [self._laws_at({name: x}) for x in self._probes(name)]
        found = {place: [x[place] for x in tried if place in x] for place in self._laws}
        return {place: laws for place, laws in found.items() if len(set(laws)) == len(tried)}

    def _laws_at(self, changes: Mapping[str, float]) -> dict[str, Law]:
        needed = {} if self._family.model else {x: self._values[x] for x in self._named}
        try:
            model: Any = self._family.at({**needed, **changes})
            return dict(model.shop.laws())
        except Exception:  # a count takes no fraction, and a chain has no laws
            return {}


def _is_rate(laws: list[Law], values: list[float]) -> bool:
    return all(math.isclose(law.constant_rate or 0, x) for law, x in zip(laws, values, strict=True))
