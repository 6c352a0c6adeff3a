"""Flags that say whether a duration was seen to end."""

from functools import cache

from repairshop.fitting.logs.cells import BadCell, Cell, Column
from repairshop.fitting.logs.numbers import number
from repairshop.model.expressions import Floats

_YES = {"1", "yes", "y", "true", "t", "x", "-1", "j", "ja", "oui", "si", "sí", "wahr", "vrai"}
_NO = {"0", "no", "n", "false", "f", "nein", "non", "falsch", "faux"}
# These mean the same under --event as under --censored.
_ENDED = {"failed", "failure", "fail", "observed", "event", "replaced", "repaired", "completed"}
_RUNNING = {"censored", "suspended", "suspension", "running", "still running", "survived", "s", "c"}


def _word(cell: Cell) -> str:
    values = (number(cell), number(cell, "comma"))
    return next((f"{x:.0f}" for x in values if x in (0, 1)), str(cell).casefold())


def is_flag(cell: Cell) -> bool:
    return _word(cell) in _YES | _NO | _ENDED | _RUNNING


def read_flags(column: Column, yes_means_ended: bool) -> Floats:
    """1 where the duration ended, and 0 where it was censored."""
    words = set(map(_word, set(column.cells)))
    meaning = dict.fromkeys(_YES, yes_means_ended) | dict.fromkeys(_NO, not yes_means_ended)
    meaning |= dict.fromkeys(_ENDED, True) | dict.fromkeys(_RUNNING, False)
    if "t" not in words and (yes_means_ended or words & _RUNNING):  # F for failed, and not false
        meaning["f"] = True
    if words == {"s", "n"}:  # sí or sim, and not suspended
        meaning["s"] = yes_means_ended
    if words == {"x", ""}:
        meaning[""] = not yes_means_ended

    @cache
    def read(cell: Cell) -> float:
        if (word := _word(cell)) not in meaning:
            raise BadCell("but a flag is 1 or 0, yes or no, or failed or censored.")
        return meaning[word]

    return column.read(read)
