"""Flags and modes, which say whether a duration was seen to end."""

import re
from collections import Counter
from collections.abc import Mapping
from functools import cache

import numpy as np

from repairshop.errors import LogError
from repairshop.fitting.logs import words
from repairshop.fitting.logs.cells import BadCell, Cell, Column
from repairshop.fitting.logs.log import Log
from repairshop.fitting.logs.numbers import number, plain
from repairshop.model.expressions import Floats
from repairshop.text import listing, shorten, show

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


def are_flags(header: str, sample: list[Cell]) -> bool:
    cells = [cell for cell in sample if cell != ""]
    share = sum(map(is_flag, cells)) / max(len(cells), 1)
    named = words.says(header, words.FLAG) and 0 < len(set(cells)) <= 3
    return share > 0.9 or (named and len(set(cells)) < len(cells))


def read_events(columns: Mapping[str, Column], log: Log) -> Floats | None:
    """1 where a row is an event, and 0 where it is censored, if a column says."""
    if (column := columns.get("event") or columns.get("censored")) is None:
        return None
    if isinstance(log.event_is, list):
        return _chosen(column, log.event_is)
    flags = _flags(column, yes_means_ended="event" in columns)
    if np.isnan(flags).any():
        column.remarks.cures.append(
            f"{shorten(column.name)} has {_tally(column)}. Name those that are events with "
            "--event and --event-is, and the other rows are censored."
        )
    return flags


def _key(cell: Cell) -> str:
    """What two spellings of one value have in common."""
    text = "".join(plain(str(cell)).casefold().split())
    text = text.rstrip(".") or text
    whole = re.fullmatch(r"0*(-?\d+)(?:[.,]0+)?", text[:100])
    return whole[1] if whole else {"true": "1", "false": "0"}.get(text, text)


def _tally(column: Column) -> str:
    """The column's values, commonest first, each with its number of rows."""
    names, counts = dict[str, str](), Counter[str]()
    for cell, count in Counter(column.cells).most_common():
        counts[names.setdefault(_key(cell), show(shorten(str(cell), 40)))] += count
    return listing(f"{'empty' if x == show('') else x} ({n:,})" for x, n in counts.most_common())


def _chosen(column: Column, values: list[Cell]) -> Floats:
    codes, cells = column.distinct()
    keys, name = list(map(_key, cells)), shorten(column.name)
    for value in values:
        if _key(value) not in keys:
            raise LogError(
                f"--event-is is {show(value)}, but no row has that. {name} has {_tally(column)}."
            )
    wanted = set(map(_key, values))
    events = np.array([key in wanted for key in keys])[codes]
    if not events.all():
        others = _tally(column.only(~events))
        column.remarks.notes.append(f"Taken as censored: the rows where {name} is {others}.")
    return np.where(events, 1.0, 0.0)


def _flags(column: Column, yes_means_ended: bool) -> Floats:
    found = set(map(_word, set(column.cells)))
    meaning = dict.fromkeys(_YES, yes_means_ended) | dict.fromkeys(_NO, not yes_means_ended)
    meaning |= dict.fromkeys(_ENDED, True) | dict.fromkeys(_RUNNING, False)
    if "t" not in found and (yes_means_ended or found & _RUNNING):  # F for failed, and not false
        meaning["f"] = True
    if found == {"s", "n"}:  # sí or sim, and not suspended
        meaning["s"] = yes_means_ended
    if found == {"x", ""}:
        meaning[""] = not yes_means_ended

    @cache
    def read(cell: Cell) -> float:
        if (word := _word(cell)) not in meaning:
            raise BadCell("but a flag is 1 or 0, yes or no, or failed or censored.")
        return meaning[word]

    return column.read(read)
