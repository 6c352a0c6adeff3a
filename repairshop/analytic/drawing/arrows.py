"""The arrows of a diagram, labelled with the model's own names for its rates."""

import math
import re
import unicodedata
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from repairshop.model.model import Model, document_of
from repairshop.results.diagrams import Arrow
from repairshop.statespace.clocks import Clock
from repairshop.statespace.space import StateSpace
from repairshop.statespace.states import Flags
from repairshop.text import shorten

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


class _Term(NamedTuple):
    rate: float
    text: str
    factor: float
    """A speed or a chance, which the text leaves out."""


def arrows_of(
    model: Model, space: StateSpace, shown: Flags, numbers: bool
) -> tuple[dict[tuple[int, int], Arrow], list[str]]:
    """Those with an end in a state that is shown, and the keys of the laws that have no rate."""
    moves, general = space.moves, dict[str, None]()
    terms: dict[tuple[int, int], list[_Term]] = defaultdict(list)
    cause_of = space.cause
    seen = (shown[moves.source] | shown[moves.target]) & (moves.source != moves.target)
    for cause, (clock, outcome) in enumerate(space.causes):
        counts, factors, _ = np.broadcast_arrays(clock.count, clock.speed * outcome.chance, shown)
        symbol = None if numbers else _symbol(model, clock)
        for i in np.flatnonzero(seen & (cause_of == cause)):
            source, target = int(moves.source[i]), int(moves.target[i])
            term = _term(
                clock, symbol, int(counts[source]), float(factors[source] * moves.share[i])
            )
            terms[source, target].insert(0, term)
            if math.isnan(term.rate):
                general[clock.key] = None
    return {pair: _arrow(parts, numbers) for pair, parts in terms.items()}, list(general)


def _term(clock: Clock, symbol: str | None, count: int, factor: float) -> _Term:
    if clock.law.constant_rate is None:
        return _Term(math.nan, clock.label, 1)
    rate = count * factor * clock.law.constant_rate
    if symbol is None:
        return _Term(rate, f"{rate:.6g}", 1)
    if symbol[0] != "/" and count == 1:
        return _Term(rate, symbol, factor)
    return _Term(rate, f"{count}{' ' * symbol[0].isascii() * (symbol[0] != '/')}{symbol}", factor)


def _arrow(terms: list[_Term], numbers: bool) -> Arrow:
    rate = sum(term.rate for term in terms)
    if numbers and not math.isnan(rate):
        return Arrow(rate, f"{rate:.6g}")
    parts = []
    for factor in dict.fromkeys(term.factor for term in terms):
        texts = [term.text for term in terms if term.factor == factor]
        text = " + ".join(texts)
        if factor != 1:
            text = f"{factor:.4g}({text})" if texts[1:] else f"{factor:.4g}·{text}"
        parts.append(text)
    return Arrow(rate, " + ".join(parts))


def _symbol(model: Model, clock: Clock) -> str | None:
    """The parameter that the model file gives as the clock's rate; or as its mean, after a /."""
    law: Any = document_of(model)
    if law is None:
        return None
    for key in re.findall(r"\w+", clock.key):
        law = law[int(key) - 1] if key.isdigit() else law[key]
    for key, prefix in (("rate", ""), ("mean", "/")):
        if isinstance(name := law.get(key), str) and name.strip() in model.parameters:
            return prefix + _greek(name.strip())
    return None


def _greek(name: str) -> str:
    """lambda1 as λ₁, and mu_b as μ_b."""
    parts = re.fullmatch(r"([a-z]+)(_\w{1,8}|[0-9]*)", name)
    word, rest = parts.groups() if parts else ("", "")
    try:
        letter = unicodedata.lookup(f"GREEK SMALL LETTER {word.replace('lambda', 'lamda')}")
    except KeyError:
        return shorten(name, 24)
    return letter + rest.translate(_SUBSCRIPTS)
