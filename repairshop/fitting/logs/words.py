"""The words that logs use for their columns and their units of time."""

import re
import unicodedata

_DAY = 86_400.0
UNITS = {
    "milliseconds": 0.001,
    "seconds": 1.0,
    "minutes": 60.0,
    "hours": 3600.0,
    "days": _DAY,
    "weeks": 7 * _DAY,
    "years": 365.25 * _DAY,
}
"""Each in seconds."""

_UNIT_WORDS = {
    word: unit
    for unit, short in zip(
        UNITS,
        ("ms", "s sec secs", "m min mins", "h hr hrs", "d", "w wk wks", "y yr yrs"),
        strict=True,
    )
    for word in (unit, unit[:-1], *short.split())
}


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


DURATION = _set(
    "time times duration durations age life lives lifetime downtime uptime runtime cycles months "
    "ttf ttr tbf interval gap elapsed"
) | {word for word in _UNIT_WORDS if len(word) > 2 and word != "year"}
IDENTIFIER = _set(
    "id ids no nr num number serial sn index idx row rownames rowid unnamed obs record ticket "
    "order wo tag code key unit machine asset engine item"
)
NO_DURATION = _set("cost price amount qty quantity count temperature temp year date priority")
FLAG = _set("status event censored censor cens censoring failed failure observed suspended running")
START = _set("start started begin began from")
END = _set("end ended finish finished stop to")
TOTAL = re.compile(r"\s*(grand |sub-?)?(totals?|sum|summe|average|mean)\b", re.IGNORECASE)


def words_in(name: str) -> list[str]:
    """The words of a header, without case, accents or punctuation."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200])
    letters = unicodedata.normalize("NFKD", spaced).casefold()
    return re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))


def folded(name: str) -> str:
    """What two spellings of one header have in common."""
    return "".join(words_in(name)) or name.strip()


def says(name: str, vocabulary: frozenset[str]) -> bool:
    return not vocabulary.isdisjoint(words_in(name))


def unit_named(word: str) -> str | None:
    return _UNIT_WORDS.get(word.casefold())


def unit_in(header: str) -> str | None:
    """The unit of time that a header ends in, as in `Repair (min)`."""
    words = words_in(header)
    return None if not words or words[-1] in ("m", "y", "w") else unit_named(words[-1])
