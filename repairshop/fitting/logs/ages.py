"""Rows that give ages: a duration or an interval, and the age at entry."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from repairshop.fitting.logs.cells import BLANK, OPEN, Column, check_order
from repairshop.fitting.logs.log import Log
from repairshop.fitting.logs.numbers import Lengths
from repairshop.fitting.logs.words import unit_in
from repairshop.model.expressions import Floats
from repairshop.text import counted, shorten

_INFINITE = {"inf", "+inf", "infinity", "∞", "nan", "."}


class Ages(NamedTuple):
    times: Floats
    ended: Floats
    unit: str | None
    lower: Floats | None = None
    entry: Floats | None = None


def read_ages(columns: Mapping[str, Column], events: Floats | None, log: Log, decimal: str) -> Ages:
    """`events` is what a column of flags says, if there is one."""
    ends = [columns[role] for role in ("column", "upper", "lower") if role in columns]
    late = columns.get("entry")
    lengths = Lengths([*ends, late] if late else ends, log, decimal)
    # A column whose header names no unit has that of the durations.
    usual = next(filter(None, (unit_in(column.name) for column in ends)), None)
    if "column" in columns:
        lower, times = None, lengths.read(ends[0], usual)
        ended = np.ones(len(times)) if events is None else events
    else:
        lower, times, ended = _intervals(columns, events, lengths, usual)
    entry = None
    if late:
        entry = _entry(late, lengths, usual)
        if unit_in(late.name) and not (usual or log.unit):
            late.remarks.warnings.append(
                f"Only {shorten(late.name)} names a unit. If {shorten(ends[0].name)} is in "
                "another, pass that as --unit."
            )
        # Two units may round one age differently.
        entry = np.where(np.isclose(entry, times, rtol=1e-12, atol=0), times, entry)
        late.faults(entry > times, "which is after the unit's last age.")
        if lower is not None:
            late.faults((entry == times) & (lower < times), "by when the unit had failed.")
            lower = np.maximum(lower, entry)
    if lower is not None:
        if unseen := int(((ended == 0) & (lower < times)).sum()):
            ends[0].remarks.notes.append(
                f"An interval with no event is censored at its lower end, in "
                f"{counted(unseen, 'row')}."
            )
        times = np.where(ended == 0, lower, times)
    return Ages(times, ended, lengths.unit(), lower, entry)


def _intervals(
    columns: Mapping[str, Column], events: Floats | None, lengths: Lengths, usual: str | None
) -> tuple[Floats, Floats, Floats]:
    low, high = columns["lower"], columns["upper"]
    early = low.among(BLANK | {"na", "n/a", "null", "none", "nan", "-inf", "."})
    running = high.among(OPEN | _INFINITE) | np.array([x == np.inf for x in high.cells])
    early |= np.array([x == -np.inf for x in low.cells])
    lower = lengths.read(low, unit_in(low.name) or usual, early | (zero := _zeros(low)))
    upper = lengths.read(high, unit_in(high.name) or usual, running)
    lower[zero] = 0
    lower = np.where(np.isclose(lower, upper, rtol=1e-12, atol=0), upper, lower)
    check_order(lower, upper, low, high, "lower", "upper")
    low.faults(early & running, f"and {shorten(high.name)} has no age either.")
    lower[early] = 0
    return lower, np.where(running, lower, upper), ended_rows(columns, events, running)


def _entry(column: Column, lengths: Lengths, usual: str | None) -> Floats:
    new = (blank := column.among(BLANK)) | _zeros(column)
    if blank.any():
        column.remarks.warnings.append(
            f"{shorten(column.name)} is empty in {counted(int(blank.sum()), 'row')}. Those units "
            "are taken to have been watched from new."
        )
    return np.where(new, 0.0, lengths.read(column, unit_in(column.name) or usual, new))


def _zeros(column: Column) -> Any:
    """A bare 0 needs no unit, even beside cells that carry one."""
    return np.array([x in ("0", 0) for x in column.cells])


def ended_rows(columns: Mapping[str, Column], events: Floats | None, running: Any) -> Floats:
    """1 for each row that has an end, unless a flag says that it is no event."""
    if events is None:
        return np.where(running, 0.0, 1.0)
    flag = columns.get("event") or columns["censored"]
    flag.faults((events == 1) & running, "which says that it ended, but it has no end.")
    return events
