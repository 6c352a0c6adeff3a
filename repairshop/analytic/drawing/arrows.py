"""The arrows of a diagram, labelled with the model's own names for its rates."""

import math
import re
import unicodedata
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from repairshop.model.model import Model, document_of
from repairshop.model.rules.rule import Rule
from repairshop.results.diagrams import Arrow
from repairshop.statespace.clocks import Clock
from repairshop.statespace.space import StateSpace
from repairshop.statespace.states import Flags
from repairshop.text import shorten

_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_DASHED = "A dashed arrow ends a time that is not exponential, so this is no Markov chain."


class _Term(NamedTuple):
    rate: float
    text: str
    factor: float
    """A speed or a chance, which the text leaves out."""
    named: str = ""
    """Those that are parameters, each followed by a dot."""


def arrows_of(
    model: Model, space: StateSpace, shown: Flags, numbers: bool
) -> tuple[dict[tuple[int, int], Arrow], list[str], list[str]]:
    """Those with an end in a state that is shown, the keys of the laws with no rate, and notes."""
    moves, general, by_name = space.moves, dict[str, None](), False
    terms: dict[tuple[int, int], dict[object, _Term]] = defaultdict(dict)
    cause_of = space.cause
    seen = (shown[moves.source] | shown[moves.target]) & (moves.source != moves.target)
    for cause, (clock, outcome) in enumerate(space.causes):
        counts, factors, _ = np.broadcast_arrays(clock.count, clock.speed * outcome.chance, shown)
        symbol = None if numbers else _symbol(model, clock) or shorten(clock.event, 24) or None
        rules = [x for x in (*clock.factors, outcome.rule) if x and not numbers and _is_brief(x)]
        named, scale = "".join(map(_as_factor, rules)), math.prod(x.constant for x in rules)
        for i in np.flatnonzero(seen & (cause_of == cause)):
            source, target = int(moves.source[i]), int(moves.target[i])
            factor = float(factors[source] * moves.share[i])
            term, parts = _term(clock, symbol, int(counts[source]), factor), terms[source, target]
            if math.isnan(term.rate):
                general[clock.key], parts[clock.name] = None, term
            elif symbol:  # the cases of a clock that come to the same make one term
                other = parts.get((clock.name, named), _Term(0, "", 0))
                factor = float(f"{other.factor + factor / scale:.12g}")
                parts[clock.name, named] = _Term(other.rate + term.rate, term.text, factor, named)
                by_name |= symbol == shorten(clock.event, 24)
            else:
                parts[i] = term
    notes = [
        *[_DASHED] * bool(general),
        *["The name of an event stands for the rate of one of its clocks."] * by_name,
    ]
    arrows = {pair: _arrow([*parts.values()][::-1], numbers) for pair, parts in terms.items()}
    return arrows, list(general), notes


def _is_brief(rule: Rule) -> bool:
    """Whether a speed or a chance is a short expression of the parameters alone."""
    return bool(rule.constant and rule.parameters) and len(rule.text) <= 12


def _as_factor(rule: Rule) -> str:
    text = re.sub(r"\w+", lambda word: _greek(word[0]), " ".join(rule.text.split()))
    return f"{text}·" if rule.text.strip() in rule.parameters else f"({text})·"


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
    for factor, named in dict.fromkeys((term.factor, term.named) for term in terms):
        texts = [term.text for term in terms if (term.factor, term.named) == (factor, named)]
        text = " + ".join(texts)
        if before := f"{factor:.4g}·" * (factor != 1) + named:
            text = f"{before[:-1]}({text})" if texts[1:] else before + text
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
