"""The words that logs use for their columns and their units of time."""

import re
import unicodedata

from repairshop.model.calendar.units import SECONDS, WORDS

# In a log m is minutes, as in 1h 30m. A header that ends in MO or MTH seldom means months.
_UNIT_WORDS = {"m": "minutes"} | {
    word: unit for word, unit in WORDS.items() if word not in ("mo", "mos", "mth", "mths")
}
_CLOCKS = {"hours": r"\b(hh?|std):m", "minutes": r"(?<!:)\b(mm?|min):s"}


def vocabulary(text: str) -> frozenset[str]:
    return frozenset(text.split())


DURATION = vocabulary(
    "time times duration durations age life lives lifetime downtime uptime runtime cycles months "
    "ttf ttr tbf interval gap elapsed"
) | {
    word
    for word in _UNIT_WORDS
    if len(word) > 2 and word not in ("year", "month", "day", "week", "std")
}
SPENT = vocabulary("duration elapsed spent taken total length wait waiting delay dauer duree")
UNIT = vocabulary("unit machine asset engine equipment pump vehicle tag device turbine truck")
IDENTIFIER = UNIT | vocabulary(
    "id ids no nr num number serial sn index idx row rownames rowid unnamed obs record ticket "
    "order wo code key item job part"
)
NO_DURATION = vocabulary("cost price amount qty quantity count temperature temp year date priority")
FLAG = vocabulary(
    "status event censored censor cens censoring failed failure observed suspended running "
    "outcome result reason"
)
START = vocabulary("start started begin began from")
END = vocabulary("end ended finish finished stop to")
DATE = vocabulary("date day dt datum fecha jour")
TIME = vocabulary("time times tm clock hour hours hrs zeit uhrzeit heure hora")
MOMENT = (START | END) - {"from", "to"} | vocabulary("opened closed reported restored")
# These say that a column is about the moment when a job began or ended.
_SIDES = {
    "start": START
    | vocabulary(
        "opened open raised reported off down out failed failure tripped beginn von debut inicio"
    ),
    "end": END
    | vocabulary("closed close completed restored repaired fixed on up ende bis fin until"),
}


def words_in(name: str) -> list[str]:
    """The words of a header, without case, accents or punctuation."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200])
    letters = unicodedata.normalize("NFKD", spaced).casefold()
    return re.findall(r"[^\W_]+", "".join(c for c in letters if not unicodedata.combining(c)))


def folded(name: str) -> str:
    """What two spellings of one header have in common."""
    return "".join(words_in(name)) or name.strip()


def closest(wanted: str, names: list[str]) -> str | None:
    """The name itself, or else the first other spelling of it."""
    if wanted in names:
        return wanted
    return next((name for name in names if folded(name) == folded(wanted)), None)


def says(name: str, vocabulary: frozenset[str]) -> bool:
    return not vocabulary.isdisjoint(words_in(name))


def side_of(name: str) -> str | None:
    """Whether a header is that of a start or of an end, if it says."""
    for sides in ({"start": START & MOMENT, "end": END & MOMENT}, _SIDES):
        if len(found := [side for side, known in sides.items() if says(name, known)]) == 1:
            return found[0]
    return None


def unit_named(word: str) -> str | None:
    return _UNIT_WORDS.get(word.casefold())


def unit_in(header: str) -> str | None:
    """The unit of time in a header, as in `Repair (min)`, `Days to failure` or `Wait h:mm`."""
    for unit, clock in _CLOCKS.items():
        if re.search(clock, header, re.IGNORECASE):
            return unit
    *others, last = words_in(header) or [""]
    if last not in ("m", "y", "w") and (named := unit_named(last)):
        return named
    return next((word for word in others if word in SECONDS), None)
