"""Rows of units, multipliers, escaped quotes and odd workbooks give the values that were meant."""

import datetime as dt

import openpyxl
import pytest
from openpyxl.styles import Font
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH

import repairshop as rs
from repairshop.fitting.logs.cells import Remarks
from repairshop.fitting.logs.reading import read_log
from repairshop.fitting.logs.tables.sources import rows_of

TIMES, BODY = [1.5, 12.25, 30, 7.75], "a,1.5,1\nb,12.25,0\nc,30,1\nd,7.75,1\n"
LIST = "".join(f"{x}\n" for x in TIMES)


@pytest.fixture
def saved(tmp_path):
    def saved(content):
        path = tmp_path / "log"
        if isinstance(content, openpyxl.Workbook):
            content.save(path)
        else:
            path.write_text(content, "utf-8")
        return path

    return saved


@pytest.fixture
def read(saved):
    return lambda content, **options: read_log(rs.Log(saved(content), **options))


def check(reading, factor, unit):
    data = reading.groups[""]
    assert (data.times.tolist(), data.unit) == (pytest.approx([factor * x for x in TIMES]), unit)


def book(*rows):
    made = openpyxl.Workbook()
    for row in rows:
        made.active.append(row)
    return made


UNITS = [
    ("thousands of hours", 1000, "hours"),
    ("Hundreds of operating hours", 100, "hours"),
    ("1000 h", 1000, "hours"),
    ("1000s of hrs", 1000, "hours"),
    ("'000 hours", 1000, "hours"),
    ("10³ h", 1000, "hours"),
    ("h x 10^3", 1000, "hours"),
    ("hours/1000", 1000, "hours"),
    ("kh", 1000, "hours"),
    ("tenths of a minute", 0.1, "minutes"),
    ("x1000 km", 1, None),
    ("million revolutions", 1, None),
    ("cycles", 1, None),
    ("days", 1, "days"),
    ("-", 1, None),
]


@pytest.mark.parametrize(("text", "factor", "unit"), UNITS)
def test_a_row_of_units(read, text, factor, unit):
    for options in ({}, {"column": "life"}):
        check(read(f"life\n{text}\n{LIST}", **options), factor, unit)
        for row in (f"-,{text},-", f",{text},", f",({text})", f"-,{text},1=failed"):
            reading = read(f"pump,life,status\n{row}\n{BODY}", event="status", **options)
            check(reading, factor, unit)
            assert "Row 2 is read as the units" in " ".join(reading.notes + reading.warnings)


@pytest.mark.parametrize(("text", "factor", "unit"), UNITS)
def test_a_multiplier_in_the_header(read, text, factor, unit):
    for name in (f"Life ({text})", f"Life in {text}"):
        reading = read(f"pump,{name},status\n{BODY}", column=name, event="status")
        check(reading, factor, unit)
        assert ("multiplied" in " ".join(reading.notes)) == (factor != 1)
        assert not reading.warnings


def test_a_multiplier_with_other_forms(read):
    check(read("life;status\n1000 h;-\n1,5;1\n12,25;0\n30;1\n7,75;1"), 1000, "hours")
    check(read(book(["Life"], ["thousands of hours"], *([x] for x in TIMES))), 1000, "hours")
    check(read(f"Life (1000 h)\n1000 h\n{LIST}", unit="days"), 1000 / 24, "days")
    for name in ("ThousandHours", "life_khours", "Hours in 1000", "Life [1.000 h]"):
        check(read(f"{name}\n{LIST}"), 1000, "hours")
    check(read(f"Life (thousands)\nhours\n{LIST}"), 1000, "hours")
    check(read_log(rs.Log({"time (1000 h)": TIMES})), 1000, "hours")
    check(read_log(rs.Log({"time": ["thousands of hours", *TIMES]})), 1000, "hours")
    page = "life,status\nkh,-\n"
    check(read(f"{page}1.5,1\n12.25,0\n{page}30,1\n7.75,1\n"), 1000, "hours")
    assert read("life,failed\nkh\n5,1\n7,0\n", event=2).groups[""].times.tolist() == [5000, 7000]


def test_ages_share_a_multiplier_and_counts_have_their_own(read):
    text = "age (1000 h),entry,n\n2.5,1,3\n4,0.5,2\n"
    data = read(text, column=1, entry=2, count=3).groups[""]
    assert [*data.times, *data.entry, *data.weights] == [2500, 4000, 1000, 500, 3, 2]
    data = read("age,n (thousands)\n2.5,1.1\n", column=1, count=2).groups[""]
    assert [*data.times, *data.weights] == [2.5, 1100]


def test_distances_keep_their_multiplier_unless_it_differs(read):
    for entry, first, expected in (("entry", 1, [2.5, 1]), ("entry (km)", 900, [2500, 900])):
        data = read(f"age (1000 km),{entry}\n2.5,{first}\n", column=1, entry=2).groups[""]
        assert [*data.times, *data.entry] == expected


def test_labels_are_not_multiplied(read):
    assert list(read("hours,load (x1000 N)\n5,2\n7,3\n", by=2).groups) == ["2", "3"]


@pytest.mark.parametrize(
    "name", ["Hours (100 pumps)", "Line 10 hours", "P1000 hours", "Hours 2010", "Hours (24 h)"]
)
def test_a_number_that_is_no_multiplier(read, name):
    check(reading := read(f"{name}\n{LIST}"), 1, "hours")
    assert not reading.warnings


@pytest.mark.parametrize(
    "name",
    [
        "Pump 100 hours",
        "Pump K hours",
        "Thousand Oaks hours",
        "life_1000h",
        "Life (500 h)",
        "tens of thousands of hours",
        "hours x 10^-3",
    ],
)
def test_a_doubtful_multiplier_leaves_the_unit_unknown(read, name):
    check(reading := read(f"{name}\n{LIST}"), 1, None)
    assert "multiplier" in reading.warnings[0]


def test_a_multiplier_in_a_title_is_pointed_out(read):
    reading = read(f"All times in thousands of hours\npump,hours,status\n{BODY}", event="status")
    assert "multiplier" in reading.warnings[0]


@pytest.mark.parametrize(
    "text", ["life\n1000 h\n250 h\n", "pump,hours\nA,1000 h\nB,250\n", "Pumps\nhours\n1000\n250\n"]
)
def test_a_value_or_a_header_is_no_row_of_units(read, text):
    assert read(text).groups[""].times.tolist() == [1000, 250]


def test_a_title_of_several_cells_is_no_header(read):
    assert read("Report,north\nkind,hours\nA,5\nB,7\n").origin == "from hours"


def test_a_row_that_could_be_either_gets_a_warning(read):
    assert "could be a value" in read(f"life\n1000 h\n{LIST}").warnings[0]


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize(
    "cells",
    [
        {r'"3\" pipe"': '3" pipe', r'"pipe 4\""': 'pipe 4"'},
        {r'"5\", bent; \"old\""': '5", bent; "old"', '"x"': "x"},
        {r'"C:\logs\"': "C:\\logs\\", '"3"" pipe"': '3" pipe'},
        {"C:\\logs\\": "C:\\logs\\", r'"3\" pipe"': '3" pipe'},
        {r'"C:\logs\"': "C:\\logs\\", r'"3\" pipe"': '3" pipe'},
        {r'"C:\\logs\\"': r"C:\\logs\\", r'"3\", bent"': '3", bent'},
        {r'"in ""C:\logs\"" now"': r'in "C:\logs\" now', '"x"': "x"},
        {'"3\\" pipe\nand 4\\""': '3" pipe\nand 4"', '"x"': "x"},
    ],
)
def test_quotes_and_backslashes(saved, cells, separator):
    def table(a, b):
        return [["a", "hours", "b"], [a, "5", b], [b, "7", a], [a, "9", a], *[["x", "2", "y"]] * 6]

    text = "\n".join(map(separator.join, table(*cells)))
    lines = rows_of(rs.Log(saved(text)), Remarks()).lines
    assert [row for _, row in lines] == table(*cells.values())


def test_escaped_quotes_in_a_table_from_r(read):
    rows = (f'"{i}" "{i}\\" pipe" {x}\n' for i, x in enumerate(TIMES, 1))
    text = '"part" "hours"\n' + "".join(rows)
    check(read(text), 1, "hours")
    assert next(iter(read(text, by="part").groups)) == '1" pipe'


@pytest.mark.parametrize("far", ["XFD1", "XFD3", "A1048576"])
def test_a_formatted_empty_cell_is_no_part_of_the_table(read, saved, far):
    made = book(["hours"], *([x] for x in TIMES))
    made.active[far].font = Font(bold=True)
    check(reading := read(made), 1, "hours")
    assert not reading.warnings + reading.notes
    assert len(list(rows_of(rs.Log(saved(made)), Remarks()).lines)) == 5


def test_nor_is_it_in_the_text_that_such_a_sheet_is_saved_as(read):
    check(read(f"pump,hours,status\n{BODY}".replace("\n", "," * 600 + "\n")), 1, "hours")


def test_a_sheet_keeps_its_gaps_and_its_unnamed_last_column(read):
    assert "no value in row 3" in read(book(["hours"], [4], [], [6])).warnings[0]
    made = book(["no", "hours"], *([i, x, "seal"] for i, x in enumerate(TIMES, 1)))
    check(read(made, column="hours"), 1, "hours")


@pytest.mark.parametrize("epoch", [WINDOWS_EPOCH, MAC_EPOCH])
@pytest.mark.parametrize("form", ["h:mm", "[h]:mm", "[mm]:ss", "d hh:mm"])
def test_durations_in_either_date_system(read, epoch, form):
    hours = [0.5, 23.75, 24, 26.5, 2000, 20_000]
    made = book(["repair"], *([x / 24] for x in hours))
    made.epoch = epoch
    for cell in made.active["A"]:
        cell.number_format = form
    assert read(made).groups[""].times.tolist() == hours
    made.active["A2"] = -0.25
    with pytest.raises(rs.LogError, match=r"Row 2.*negative"):
        read(made)


@pytest.mark.parametrize("epoch", [WINDOWS_EPOCH, MAC_EPOCH])
def test_dates_and_times_of_day_in_either_date_system(read, epoch):
    day = dt.datetime(2025, 3, 4)
    made = book(
        ["start date", "start time", "end"],
        [day, dt.time(8, 30), day + dt.timedelta(hours=35)],
        [day, dt.time(23), None],
    )
    made.epoch, made.active["C2"].number_format = epoch, "h:mm"
    reading = read(made, start="start date", end="end", until="2025-03-06")
    assert reading.groups[""].times.tolist() == [26.5, 25]
