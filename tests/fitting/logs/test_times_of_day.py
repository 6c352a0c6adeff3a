"""A time of day is paired with its date, and is neither dropped nor taken for a duration."""

import datetime as dt
from itertools import permutations

import openpyxl
import pandas as pd
import pytest

import repairshop as rs
from repairshop.fitting.logs.reading import read_log

COLUMNS = [
    ["2025-03-14", "2025-03-20"],
    ["22:30", "08:00"],
    ["2025-03-16", "2025-03-20"],
    ["01:00", "09:15"],
]
HOURS, OVERNIGHT = [26.5, 1.25], [2.5, 1.25]


def text(header, *columns):
    return "\n".join([header, *map(",".join, zip(*columns, strict=True))])


def hours(reading):
    assert not reading.warnings
    return reading.groups[""].times.tolist()


@pytest.mark.parametrize(
    "header",
    [
        "date off,time off,date on,time on",
        "StartDate,StartTime,EndDate,EndTime",
        "down date,down time,up date,up time",
        "failure date,failure time,repair date,repair time",
        "failed on,failed at,fixed on,fixed at",
        "opened,start time,closed,end time",
        "Datum von,Uhrzeit von,Datum bis,Uhrzeit bis",
    ],
)
def test_any_order_and_either_name(header):
    columns = list(zip(names := header.split(","), COLUMNS, strict=True))
    for i, order in enumerate(permutations(columns)):
        start, end = names[i % 2], names[2 + i // 2 % 2]
        assert hours(read_log(rs.Log(dict(order), start=start, end=end))) == HOURS
    assert hours(read_log(rs.Log(dict(columns)))) == HOURS


@pytest.mark.parametrize(
    ("header", "order"),
    [
        ("start,time,end,time", (0, 1, 2, 3)),
        ("time,start,time,end", (1, 0, 3, 2)),
        ("end,time,start,time", (2, 3, 0, 1)),
        ("start,end,time,time", (0, 2, 1, 3)),
        ("date,start,date,end", (0, 1, 2, 3)),
    ],
)
def test_columns_named_only_time_or_date_go_by_their_places(read, header, order):
    assert (
        hours(read(text(header, *(COLUMNS[i] for i in order)), start="start", end="end")) == HOURS
    )


@pytest.mark.parametrize(
    ("starts", "ends"),
    [
        (["22:30", "8:00"], ["1:00", "9:15:00"]),
        (["10:30 PM", "8 am"], ["1:00 a.m.", "9:15AM"]),
        (["2230", "0800"], ["0100", "0915"]),
        (["22.30", "08.00"], ["01.00", "09.15"]),
        (["22h30", "8h00"], ["1h00", "9h15"]),
    ],
)
@pytest.mark.parametrize("options", [{}, {"start": 2, "end": 3}, {"start": 1, "end": 3}])
def test_one_date_and_two_times(read, starts, ends, options):
    reading = read(text("date,start,end", COLUMNS[0], starts, ends), **options)
    assert hours(reading) == OVERNIGHT
    assert "next day, in 1 row" in reading.notes[0]


def test_a_timestamp_lends_its_day_to_the_other_end(read):
    starts, ends = (
        ["2025-03-14 22:30", "2025-03-20 08:00"],
        ["2025-03-15 01:00", "2025-03-20 09:15"],
    )
    assert hours(read(text("start,end", starts, COLUMNS[3]))) == OVERNIGHT
    assert hours(read(text("start,end", COLUMNS[1], ends))) == OVERNIGHT


def test_times_in_a_workbook_and_in_frames(read):
    days = [dt.datetime(2025, 3, 14), dt.datetime(2025, 3, 20)]
    starts, ends = [dt.time(22, 30), dt.time(8)], [dt.time(1), dt.time(9, 15)]
    book = openpyxl.Workbook()
    for row in [("date", "from", "to"), *zip(days, starts, ends, strict=True)]:
        book.active.append(row)
    assert hours(read(book)) == OVERNIGHT
    for form in (list, pd.to_timedelta, lambda x: pd.to_datetime(x, format="%H:%M:%S")):
        frame = {"day": days, "start": form([*map(str, starts)]), "end": form([*map(str, ends)])}
        assert hours(read_log(rs.Log(frame))) == OVERNIGHT


def test_lives_between_jobs_that_pass_midnight(read):
    log = text("unit,date,start,end", "AA", *COLUMNS[:2], ["01:00", "-"])
    reading = read(log, id="unit", between=True, until="2025-03-21")
    assert hours(reading) == [5 * 24 + 7]


@pytest.mark.parametrize(
    "header", ["repair time", "downtime", "down time", "time to start", "duration", "hours down"]
)
def test_durations_like_a_clock_stay_durations(read, header):
    log = text(f"repair date,{header}", COLUMNS[0], ["1:30", "12:15"])
    assert hours(read(log)) == hours(read(log, column=2)) == [1.5, 12.25]


@pytest.mark.parametrize(
    ("log", "options", "message"),
    [
        (text("date,start,end", *COLUMNS[:2], COLUMNS[3]), {"column": 2}, "time of day"),
        (text("date off,time off,date on,time on", *COLUMNS), {"column": 4}, "time of day"),
        ("when,job\n1:30 PM,a\n2:00 AM,b\n", {"column": 1}, "time of day"),
        (text("date,time", *COLUMNS[:2]), {}, "time of day"),
        (text("start,end", COLUMNS[1], COLUMNS[3]), {}, "time of day, which has no date"),
        (
            text("a,start,b,c,end", *COLUMNS[:3], COLUMNS[0], COLUMNS[3]),
            {"start": 2, "end": 5},
            "a, b or c",
        ),
        (text("start,end date,end", COLUMNS[0], *COLUMNS[2:]), {"start": 1, "end": 3}, "has none"),
        (text("start,time,end,time", *COLUMNS[:2], ["", "2025-03-20"], COLUMNS[3]), {}, "no date"),
        (text("start,end", COLUMNS[2], ["2025-03-01"] * 2), {}, 'pass --start "end" --end "start"'),
    ],
)
def test_refusals(read, log, options, message):
    with pytest.raises(rs.LogError, match=message):
        read(log, **options)


@pytest.mark.parametrize(
    ("log", "options", "said"),
    [
        (text("date,time", *COLUMNS[:2]), {"column": 2}, "time of day"),
        (text("start,start time,end", *COLUMNS[:3]), {"start": 1, "end": 3}, "time of day"),
        (text("a,x,b,y", *COLUMNS), {"start": 1, "end": 3}, "time of day"),
        (
            text("start,end,start time", COLUMNS[0], COLUMNS[2], ["0.35", "0.9"]),
            {"start": 1, "end": 2},
            "time of day",
        ),
        (text("date,start,end", COLUMNS[0], COLUMNS[1], ["21:00", "07:00"]), {}, "swapped"),
    ],
)
def test_warnings(read, log, options, said):
    assert said in " ".join(read(log, **options).warnings)


@pytest.mark.parametrize("end", ["-", "–", "n/a"])
def test_a_dash_is_an_open_end(read, end):
    reading = read(f"start,end\n2025-03-01,2025-03-02\n2025-03-02,{end}\n", until="2025-03-05")
    assert (hours(reading), reading.groups[""].observed.tolist()) == ([24, 72], [True, False])
