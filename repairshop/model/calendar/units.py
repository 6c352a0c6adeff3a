"""The units of time. A day is 24 hours, a year 365.25 days, and a month a twelfth of a year."""

from typing import Literal

Unit = Literal["seconds", "minutes", "hours", "days", "weeks", "months", "years"]
"""What a model's times can be in."""

_DAY = 86_400.0
SECONDS: dict[str, float] = {
    "milliseconds": 0.001,
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3_600.0,
    "days": _DAY,
    "weeks": 7 * _DAY,
    "months": 365.25 / 12 * _DAY,
    "years": 365.25 * _DAY,
}

_OTHER_WORDS = {
    "milliseconds": "ms",
    "seconds": "s sec secs sekunden secondes segundos",
    "minutes": "min mins minuten minutos",
    "hours": "h hr hrs stunden std heures horas",
    "days": "d tage jours dias",
    "weeks": "w wk wks wochen",
    "months": "mo mos mth mths monate mois meses",
    "years": "y yr yrs jahre",
}
WORDS = {word: x for x in SECONDS for word in (x, x[:-1], *_OTHER_WORDS[x].split())}
"""The unit that each word names. "m" is left out, since it could be minutes or months."""


def unit_named(word: str) -> str | None:
    return WORDS.get(word.strip().casefold())


def per(unit: str) -> str:
    """The unit of a rate, as "per hour"."""
    return f"per {unit.removesuffix('s')}"
