"""Counts, intervals, ages at entry and modes."""

import json

import numpy as np
import pandas as pd
import pytest

import repairshop as rs
from repairshop.fitting.logs.reading import read_log

BOUNDS = {"lower": 1, "upper": 2}


def rows(reading, *names):
    data = reading.groups[""]
    return list(zip(*(getattr(data, name).tolist() for name in names), strict=True))


def test_counts_weigh_rows_and_a_row_of_none_is_dropped(read):
    text = "hours,failed,n\n10,1,3\nn/a,?,0\n25,0,40.0\n"
    reading = read(text, event="failed", count="n")
    assert rows(reading, "times", "observed", "weights") == [(10, True, 3), (25, False, 40)]
    assert (reading.notes, reading.warnings) == (["Left out for a count of 0: row 3."], [])


def test_counts_go_with_timestamps_and_groups(read):
    text = "start,end,n,site\n2025-01-01,2025-01-03,4,a\n2025-01-01,2025-01-02,5,b\n"
    groups = read(text, count="n", by="site").groups
    assert {name: data.exposure for name, data in groups.items()} == {"a": 192, "b": 120}


@pytest.mark.parametrize("end", ["", "-", "NA", "inf", "Inf", "∞"])
@pytest.mark.parametrize("start", ["", "0", "-", "NA"])
def test_each_kind_of_interval(read, start, end):
    reading = read(f"l,r\n{start},5\n5,9\n7,7\n9,{end}\n", **BOUNDS)
    expected = [(0, 5, True), (5, 9, True), (7, 7, True), (9, 9, False)]
    assert rows(reading, "lower", "times", "observed") == expected


def test_intervals_in_a_frame():
    frame = pd.DataFrame({"l": [np.nan, 2, 4, -np.inf], "r": [3, np.inf, np.nan, 1]})
    expected = [(0, 3, True), (2, 2, False), (4, 4, False), (0, 1, True)]
    assert rows(read_log(rs.Log(frame, **BOUNDS)), "lower", "times", "observed") == expected


def test_everything_at_once(read):
    text = "l,r,mode,n,entry\n,10,seal,2,4\n10,20,shaft,3,0\n20,,ok,5,15\n5,12,shaft,1,8\n"
    reading = read(text, **BOUNDS, event="mode", event_is="seal", count="n", entry="entry")
    assert rows(reading, "entry", "lower", "times", "observed", "weights") == [
        (4, 4, 10, True, 2),
        (0, 10, 10, False, 3),
        (15, 20, 20, False, 5),
        (8, 8, 8, False, 1),
    ]
    assert "censored at its lower end, in 2 rows" in reading.notes[-1]


@pytest.mark.parametrize(
    ("text", "unit", "expected"),
    [
        ("age (days),entry (hours)\n10,48\n", None, (2, 10, "days")),
        ("age (days),entry\n10,2\n", "hours", (48, 240, "hours")),
        ("age,entry (hours)\n10,48\n", "days", (2, 10, "days")),
        ("age,entry\n2:30,0\n", None, (0, 2.5, "hours")),
        ("age;entry\n1.200;2,5\n", None, (2.5, 1200, None)),
    ],
)
def test_columns_share_their_unit_and_decimal_mark(read, text, unit, expected):
    reading = read(text, column=1, entry=2, unit=unit)
    assert (*rows(reading, "entry", "times")[0], reading.groups[""].unit) == expected
    assert not reading.warnings


def test_the_ends_of_an_interval_share_a_unit(read):
    assert rows(read("from (days),to (hours)\n1,36\n", **BOUNDS), "lower", "times") == [(24, 36)]
    assert rows(read("from (days),to\n1,2\n", **BOUNDS, unit="h"), "lower", "times") == [(24, 48)]


def test_an_empty_entry_is_age_zero_with_a_warning(read):
    reading = read("age,entry\n10,\n20,5\n", column="age", entry="entry")
    assert rows(reading, "entry") == [(0,), (5,)]
    assert "watched from new" in reading.warnings[0]


@pytest.mark.parametrize(
    ("cells", "value"),
    [
        (["Joint  usé", "JOINT USE\u0301", "shaft", ""], "joint usé"),
        (["2", "2.0", "1", "20"], 2),
        ([2.0, 2, 1, 0], "2"),
        (["a", "b", "c", "d"], ("A", "B")),
        (["Seal", "seal.", "Seal leak", "."], "Seal"),
        ([False, False, True, True], False),
        ([1, 1, 0, 0], np.True_),
        ([3, 4, 0, 0], np.array([3, 4])),
    ],
)
def test_event_is_matches_any_spelling(cells, value):
    log = rs.Log({"hours": [5, 9, 2, 7], "mode": cells}, event="mode", event_is=value)
    assert read_log(log).groups[""].observed.tolist() == [True, True, False, False]
    assert json.loads(json.dumps(log.options)) == log.options


def test_fit_keeps_a_false_event_is():
    log = {"hours": [10, 30, 50], "ok": [False, False, True]}
    assert rs.fit(log, event="ok", event_is=False)["exponential"].mean == pytest.approx(45)


MODES = "hours,mode\n5,Seal\n9,shaft\n2,seal\n7,\n8,SHAFT\n3,shaft\n"


def test_the_other_modes_are_listed(read):
    (note,) = read(MODES, event="mode", event_is="seal").notes
    assert note.endswith('mode is "shaft" (3) and empty (1).')


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (MODES, {"event": 2, "event_is": ["seal", "shafts"]}, r'"shafts", but.*"Seal" \(2\)'),
        (MODES, {"event": 2}, r'"shaft" \(3\).*--event-is'),
        (MODES, {"event": 2, "skip_bad_rows": True}, "No row can be read.*--event-is"),
        ("t,n\n5,1.5\n", {"count": "n"}, "Row 2.*whole number"),
        ("t,n\n5,-1\n", {"count": "n"}, "Row 2.*whole number"),
        ("t,n\n5,2\n8,\n", {"count": "n"}, "Row 3: n is empty"),
        ("t,n\n5,0\n", {"count": "n"}, "0 in every row"),
        ("t,e\n5,6\n", {"entry": "e"}, "Row 2.*after the unit's last age"),
        ("l,r,e\n2,6,6\n", BOUNDS | {"entry": "e"}, "Row 2.*had failed"),
        ("l,r\n1,2\n5,3\n", BOUNDS, "Row 3.*before the lower end"),
        ("r,l\n4,2\n5,3\n", BOUNDS, 'swapped, pass --lower "l" --upper "r"'),
        ("l,r,n\n1,2,1\n,,1\n", BOUNDS, "Row 3.*no age either"),
        ("l,r,e\n1,2,1\n3,,1\n", BOUNDS | {"event": "e"}, "Row 3.*has no end"),
        ("l,r\n1,2\n", BOUNDS | {"until": 5}, "--until"),
        ("start,end,e\n1,7,0\n", {"entry": "e"}, "--entry needs"),
        ("id,hours\na,7\n", {"id": 1, "between": True}, "--between needs --start"),
    ],
)
def test_refusals(read, text, options, message):
    with pytest.raises(rs.LogError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lower": 1}, "--lower needs --upper"),
        ({"censored": 1, "event_is": "a"}, "--event-is needs --event"),
        ({"event": 1, "event_is": []}, "event_is is an empty list"),
        ({"between": True}, "--between needs --id"),
        (BOUNDS | {"column": 3}, "--column or --lower"),
        (BOUNDS | {"id": 3}, "--id or --lower"),
        ({"id": 1, "count": 2}, "--id or --count"),
        ({"id": 1, "entry": 2}, "--id or --entry"),
        ({"start": 1, "end": 2, "entry": 3}, "--start or --entry"),
        ({"id": 1, "column": 2, "between": True}, "--column or --between"),
    ],
)
def test_options_that_do_not_go_together(options, message):
    with pytest.raises(rs.OptionError, match=message):
        rs.Log("log.csv", **options)
