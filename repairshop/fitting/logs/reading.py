"""From a log to durations, each seen to end or censored."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from repairshop.errors import LogError
from repairshop.fitting.logs.cells import Cell, Column, Remarks
from repairshop.fitting.logs.flags import read_flags
from repairshop.fitting.logs.log import Log
from repairshop.fitting.logs.numbers import plain, read_durations
from repairshop.fitting.logs.roles import find_roles
from repairshop.fitting.logs.spans import read_spans
from repairshop.fitting.logs.tables.table import Table
from repairshop.fitting.logs.words import closest
from repairshop.model.expressions import Floats
from repairshop.results.fits import Durations
from repairshop.text import counted, shorten, show, suggest

MAX_GROUPS = 200


class Reading(NamedTuple):
    groups: dict[str, Durations]
    """Without `by`, or with `group`, there is one, and its name is empty."""
    origin: str
    """The columns that the durations came from, for a sentence."""
    notes: list[str]
    warnings: list[str]


def read_log(log: Log) -> Reading:
    try:
        return _read(log, Remarks())
    except LogError as error:
        raise LogError(f"{log.name}: {error}") from None


def _read(log: Log, remarks: Remarks) -> Reading:
    table = Table(log, remarks)
    roles = find_roles(table, log, remarks)
    taken = table.take(roles.values())
    columns = {role: taken[place] for role, place in roles.items()}
    times, ended, unit = _times(columns, log, table.separator)
    labels = {role: _labels(columns[role]) for role in ("id", "by") if role in columns}
    rows = np.asarray(next(iter(taken.values())).rows)
    if "id" in columns:
        keys = labels["id"][0] + len(rows) * (labels["by"][0] if "by" in labels else 0)
        if len(set(keys.tolist())) > len(labels["id"][1]):
            remarks.warnings.append(
                "Some ids occur in several groups. They count as different units, each new at age "
                "0, which is wrong if the groups are kinds of event."
            )
        times = _gaps(columns["column"], times, ended, keys, ~np.isin(rows, [*remarks.faults]))
    elif len(times) > 3 and times[-1] > 0 and abs(times[:-1].sum() / times[-1] - 1) < 1e-9:
        remarks.warnings.append(f"Row {rows[-1]} is the sum of the others, and is read as data.")
    remarks.settle(log.skip_bad_rows)
    if not (good := ~np.isin(rows, [*remarks.faults])).any():
        raise LogError(f"No row can be read. Row {rows[0]}: {remarks.faults[rows[0]]}")

    codes, names = labels.get("by", (np.zeros(len(rows), int), [""]))
    members = {name: good & (codes == i) for i, name in _chosen(names, log).items()}
    groups = {
        name: Durations(times[among], ended[among] == 1, unit)
        for name, among in members.items()
        if among.any()
    }
    if not groups:
        raise LogError(f"No row of the group {show(log.group)} can be read.")
    return Reading(groups, _origin(columns), remarks.notes, remarks.warnings)


def _times(
    columns: Mapping[str, Column], log: Log, separator: str | None
) -> tuple[Floats, Floats, str | None]:
    if "start" in columns:
        times, ended, unit = read_spans(columns, log, separator)
    elif log.until is not None:
        raise LogError("--until closes rows that have a start and no end, and this log has none.")
    else:
        times, unit = read_durations(columns["column"], log, separator)
        ended = np.ones(len(times))
    if flag := columns.get("event") or columns.get("censored"):
        flags = read_flags(flag, "event" in columns)
        for i in np.flatnonzero((flags == 1) & (ended == 0)).tolist():
            flag.fault(i, "which says that it ended, but it has no end.")
        ended = flags
    return times, ended, unit


def _labels(column: Column) -> tuple[Any, list[str]]:
    """A code for each cell, and the name of each code. Case and Unicode form do not count."""

    def label(cell: Cell) -> str:
        text = " ".join(str(cell).split())
        return text[:-2] if text.endswith(".0") and text[:-2].isdigit() else text

    texts = np.array([label(cell) for cell in column.cells], dtype=object)
    for i in np.flatnonzero(texts == "").tolist():
        column.fault(i, "so the row belongs nowhere.")
    codes = pd.factorize(np.array([plain(text).casefold() for text in texts], dtype=object))[0]
    return codes, texts[np.unique(codes, return_index=True)[1]].tolist()


def _gaps(column: Column, ages: Floats, ended: Floats, units: Any, good: Any) -> Floats:
    """The time since the unit's event before, or since its age was 0."""
    order = np.lexsort((-ended.astype(float), ages, units))
    order = order[good[order]]
    same = units[order[1:]] == units[order[:-1]]
    early = np.append(same & (ended[order[:-1]] == 0), False)[: len(order)]
    for i in order[early].tolist():
        column.fault(i, "where the watch on this unit ends, but the unit has a later row.")
    order = order[~early]
    same = units[order[1:]] == units[order[:-1]]
    gaps = ages.copy()
    gaps[order[1:][same]] -= ages[order[:-1][same]]
    if unclosed := int(ended[order[np.append(~same, True)[: len(order)]]].sum()):
        column.remarks.warnings.append(
            f"There is no censored last row for {counted(unclosed, 'unit')}, so the time after the "
            "last event is not counted. If a unit ran on, the fitted times are too short."
        )
    return gaps


def _chosen(names: list[str], log: Log) -> dict[int, str]:
    if log.group is not None:
        wanted = str(log.group)
        if (name := closest(wanted, names)) is not None:
            return {names.index(name): ""}
        raise LogError(f"There is no group {show(wanted)}. {suggest(wanted, names)}")
    if len(names) > MAX_GROUPS:
        raise LogError(f"--by makes {len(names):,} groups. The limit is {MAX_GROUPS}.")
    return dict(enumerate(names))


def _origin(columns: Mapping[str, Column]) -> str:
    names = {role: shorten(column.name) for role, column in columns.items()}
    if "start" in names:
        return f"from {names['start']} to {names['end']}"
    if "id" in names:
        return f"between the values of {names['column']} for each {names['id']}"
    return "" if names["column"] == "column 1" else f"from {names['column']}"
