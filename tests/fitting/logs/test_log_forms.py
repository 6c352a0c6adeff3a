"""Every way of saving a log gives the durations that were written, or a message with the cure."""

import datetime as dt
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import repairshop as rs
from repairshop.fitting.logs.reading import read_log
from repairshop.fitting.logs.tables import sources, workbook

TIMES, ENDED = [1.5, 1234.25, 30, 7.75], [True, False, True, True]
CLEAN = "no,hours,status\n1,1.5,1\n2,1234.25,0\n3,30,1\n4,7.75,1\n"
BODY = CLEAN.partition("\n")[2]


def durations(reading):
    return reading.groups[""].times.tolist(), reading.groups[""].observed.tolist()


def book(*rows):
    made = openpyxl.Workbook()
    for row in rows:
        made.active.append(row)
    return made


FORMS = {
    "clean": CLEAN,
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "cp1252": f"Pompe générale\n{CLEAN}".encode("cp1252"),
    "shift_jis": f"ポンプの修理記録\n{CLEAN}".encode("shift_jis"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "bars": "| no | hours | status |\n|---|---|---|\n"
    + "".join(f"| {row.replace(',', ' | ')} |\n" for row in BODY.split()),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'no,hours,status\n1,"1,5",1\n2,"1234,25",0\n3,30,1\n4,"7,75",1',
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "thousands commas": CLEAN.replace("1234.25", '"1,234.25"'),
    "thousands points": CLEAN.replace(",", ";").replace(".", ",").replace("1234", "1.234"),
    "thousands spaces": CLEAN.replace("1234", "1\u202f234"),
    "thousands apostrophes": CLEAN.replace("1234", "1'234"),
    "exponent": CLEAN.replace("1234.25", "1.23425E+03"),
    "full width": CLEAN.replace("30", "３０"),
    "header case and spaces": f" No. , HOURS ,  Status \n{BODY}",
    "title rows": f"Pump log, north plant\nExported,2025-03-04\n\n{CLEAN}",
    "padded title rows": f"Pump log,,\n,,\n{CLEAN}",
    "units row": f"no,time,status\n-,h,-\n{BODY}",
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,,\n  \n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "totals": f"{CLEAN}Total,1273.5,3\n",
    "subtotals": CLEAN.replace("3,30", "A Total,1235.75,1\n3,30") + "Gesamt,1273.5,3\nMTBF,424,\n",
    "R's table": '"hours" "status"\n' + BODY.replace(",", " "),
    "sí and no": "no,horas,status\n1,1.5,S\n2,1234.25,N\n3,30,S\n4,7.75,S\n",
    "h for a colon": "no,time,status\n1,1h30,1\n2,1234h15,0\n3,P1DT6H,1\n4,PT7H45M,1\n",
    "header twice": CLEAN.replace("3,30", "no,hours,status\n3,30"),
    "clock": "no,hours,status\n1,1:30,1\n2,1234:15,0\n3,30:00:00,1\n4,7:45,1\n",
    "units in cells": "no,time,status\n1,90 min,1\n2,1234.25 h,0\n3,1d 6h,1\n4,7 h 45 min,1\n",
    "words": "no,hours,status\n1,1.5,Yes\n2,1234.25,running\n3,30,FAILED\n4,7.75,1.0\n",
    "F and S": "no,hours,status\n1,1.5,F\n2,1234.25,S\n3,30,F\n4,7.75,F\n",
    "xlsx": book(
        ["Pumps"], [], ["no", "hours", "status"], *zip(range(4), TIMES, ENDED, strict=True)
    ),
    "xlsx spans": book(
        ["hours", "status"],
        *((dt.timedelta(hours=x), int(y)) for x, y in zip(TIMES, ENDED, strict=True)),
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_gives_the_clean_durations(read, form):
    reading = read(FORMS[form], event="status")
    assert durations(reading) == (pytest.approx(TIMES, rel=1e-12), ENDED)
    assert not reading.warnings


@pytest.mark.parametrize(
    "text",
    [
        "1.5\n1234.25\n30\n7.75\n",
        "Repair time\n1,5\n1234,25\n30\n7,75\n",
        "1,5\n1234,25\n30\n7,75\n",
        "1.5, 1234.25, 30, 7.75",
        "1.5 1234.25 30 7.75",
        "Pumps\n\nrepair hours\n1.5\n1 234.25\n30\n7.75",
        ",0\n0,1.5\n1,1234.25\n2,30\n3,7.75\n",
        "fault,hours\nseal,1.5\nMax,1234.25\nfan,30\nTotal loss of oil,7.75\n",
        "Equipment,Wait (h:min)\n10004512,1:30\n10004577,1234:15\n10004531,30:00\n9,7:45\n",
        ",x\n0,1.5\n1,1234.25\n2,30\n3,7.75\n",
        "1\t1.5\n2\t1234.25\n3\t30\n4\t7.75\n",
        "id,cost,repair\n71,500,1.5\n15,20,1234.25\n33,41,30\n92,7,7.75\n",
    ],
)
def test_the_one_plausible_column_needs_no_name(read, text):
    assert durations(read(text)) == (TIMES, [True] * 4)


@pytest.mark.parametrize(
    "source",
    [
        TIMES,
        np.array(TIMES),
        pd.Series(TIMES, index=[9, 8, 7, 6]),
        {"hours": TIMES},
        pd.DataFrame({"id": [5, 9, 2, 40], "t": pd.array(TIMES, dtype="Float64")}),
        pd.DataFrame({"t": pd.to_timedelta(TIMES, unit="h")}),
    ],
)
def test_logs_from_python(source):
    assert durations(read_log(rs.Log(source)))[0] == TIMES


def test_censored_is_the_opposite_of_event(read):
    assert durations(read(CLEAN, censored="status"))[1] == [not x for x in ENDED]
    assert durations(read(FORMS["F and S"], censored=3))[1] == ENDED


def test_a_column_is_found_in_another_code_page(read):
    text = "Номер;Время;Цена\n1;1,5;7\n2;30;9\n"
    assert durations(read(text.encode("cp1251"), column="время"))[0] == [1.5, 30]


MOMENTS = [dt.datetime(2025, 3, 4, 8), dt.datetime(2025, 3, 5, 14, 30), dt.datetime(2025, 3, 14)]


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d %H:%M",
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y/%m/%d %H:%M:%S",
        "%d/%m/%Y %H:%M",
        "%m/%d/%Y %I:%M %p",
        "%d.%m.%Y %H:%M",
        "%d %b %Y %H:%M",
        "%d-%b-%y %H:%M",
        '"%B %d, %Y %I:%M%p"',
        "%Y%m%dT%H%M%S",
    ],
)
def test_date_spellings(read, spelling):
    a, b, c = (x.strftime(spelling) for x in MOMENTS)
    reading = read(f"job,start,end\n7,{a},{b}\n9,{b},\n8,{b},{c}\n", unit="minutes")
    assert durations(reading) == ([1830, 12090, 12090], [True, False, True])
    assert "--until" in reading.warnings[0]


def test_timestamps_in_a_workbook_and_in_a_frame(read):
    rows = [(MOMENTS[0], MOMENTS[1]), (MOMENTS[1], None)]
    frame = pd.DataFrame(rows, columns=["down", "up"])
    expected = ([30.5, 201.5], [True, False])
    assert durations(read(book(["down", "up"], *rows), until="2025-03-14")) == expected
    assert durations(read_log(rs.Log(frame, until=MOMENTS[2]))) == expected


def test_dates_and_times_in_columns_of_their_own(read):
    text = "Start date,Start time,End date,End time\n2025-01-13,08:00,2025-01-14,10:00 AM\n"
    reading = read(text + "2025-01-15,08:00,NA,NA\n", until="2025-01-15 24:00")
    assert durations(reading) == ([26, 16], [True, False])


def test_offsets_from_utc_count(read):
    text = "start,end\n2025-03-30 01:00+01:00,2025-03-30 04:00+02:00\n"
    assert durations(read(text))[0] == [2]


def test_ages_become_gaps_in_any_order(read):
    text = "unit,age,failed\nB,40,0\na,25,1\nA,10,1\nA,60,0\nA,25,1\n"
    reading = read(text, id="unit", event="failed")
    assert sorted(zip(*durations(reading), strict=True)) == [
        (0, True),
        (10, True),
        (15, True),
        (35, False),
        (40, False),
    ]


def test_a_unit_in_the_header_is_converted(read):
    assert durations(read("Repair (min)\n90\n1:30\n", unit="h"))[0] == [1.5, 0.025]
    assert durations(read("Days to failure\n2\n", unit="h"))[0] == [48]
    assert read("Repair (mm:ss)\n1:30\n").groups[""].unit == "minutes"


@pytest.mark.parametrize(
    ("text", "cure", "expected"),
    [
        ("start,end\n03/04/2025,04/04/2025\n", {"dates": "dmy"}, 24),
        ("start,end\n03/04/2025,04/04/2025\n", {"dates": "mdy"}, 31 * 24),
        ("start,end\n45000.25,45001\n45002,45003\n", {"dates": "serial"}, 18),
        ('hours\n"1,234"\n"2,500"\n', {"decimal": "point"}, 1234),
        ("hours\n1,234\n2,500\n", {"decimal": "comma"}, 1.234),
        ("id;hours\n1;1.234\n2;500\n", {"decimal": "comma"}, 1234),
        ("hours\n1.150\n450\n", {"decimal": "point"}, 1.15),
        ("unit hours\n1 120\n2 340\n", {"separator": "space"}, 120),
        ("start,end\n1735718400,1735725600\n", {"dates": "unix"}, 2),
        ("start,end\n20250304,20250306\n", {"dates": "ymd"}, 48),
        ("start,end,Meter hours\n2025-01-13,2025-01-14,20400\n", {"start": 1, "end": 2}, 24),
        ("5,1\n17,0\n", {"separator": "comma"}, 5),
        ("wait\n2\n1:30\n", {"unit": "hours"}, 2),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(read, text, cure, expected):
    with pytest.raises(rs.LogError, match=f"--{next(iter(cure))}"):
        read(text)
    assert durations(read(text, **cure))[0][0] == expected


@pytest.mark.parametrize("cell", ["n/a", "", "NaN", "inf", "-3", "1e999", "#DIV/0!", "12x", "10³"])
@pytest.mark.parametrize("row", [2, 5])
def test_a_bad_cell_is_reported_with_its_row(read, cell, row):
    lines = CLEAN.split()
    lines[row - 1] = f"9,{cell},1"
    with pytest.raises(rs.LogError, match=f"log.csv: Row {row}: hours is"):
        read("\n".join(lines))
    reading = read("\n".join(lines), event="status", skip_bad_rows=True)
    assert durations(reading)[0] == TIMES[: row - 2] + TIMES[row - 1 :]
    assert f"Row {row}" in reading.warnings[0]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "It is empty"),
        ("hours\n", {}, "no rows of data"),
        ("id\n17\n4\n", {}, "No column looks like durations"),
        ("x,kind\n1,a\n2,b\n3,a\n", {}, "x may only count"),
        ("wait,repair\n3,5\n9,2\n", {}, "could come from wait or repair"),
        ("t,t\n3,5\n9,2\n", {"column": "t"}, "--column 1 or --column 2"),
        (CLEAN, {"column": "hour"}, "Did you mean hours"),
        (CLEAN, {"column": "hours", "event": "hours"}, "the same column"),
        (CLEAN, {"event": "no"}, 'Row 3: no is "2", but a flag'),
        ("hours,status\n3,\n4,\n", {"event": "status"}, "Row 2: status is empty"),
        (CLEAN.replace("1234", "1,234"), {}, "Row 3: it has 4 cells"),
        (CLEAN.replace("30", '"30'), {}, "Row 4 cannot be read"),
        ("5\n6\nn/a\n7\n", {}, "Row 3"),
        ("n/a\n6\n7\n8\n", {}, "Row 1"),
        ("id;t\n1;1,5\n2;2.5\n3;3,5\n", {}, "Row 3.*has a decimal comma"),
        ("start,end\n2025-03-04,2025-03-01\n", {}, "Row 2.*before the start"),
        ("start,end\n2025-03-04,March 2025\n", {}, "Row 2.*not a date"),
        ("start,end\n2025-03-04 08:00Z,2025-03-05\n", {}, "offset from UTC"),
        ("start,end\n2025-03-04 08:00,2025-03-05 09:00 EST\n", {}, "Row 2.*not a date"),
        ("start,end\n2025-03-04,9999-12-31\n", {}, "Row 2.*stand-in"),
        ("Date,Time\n2025-01-13,08:00\n2025-01-15,14:30\n", {}, "No column looks like"),
        ("job,hours\na,5\nTotal,5\nb,7\n", {}, "Row 3.*as a total would"),
        ("pump,hours\nA,950\nB,1,200\nC,800\n", {}, "csv: Row 3: it has 3 cells"),
        ("id,age,e\n1,5,0\n1,9,1\n", {"id": "id", "event": "e"}, "Row 2.*later row"),
        (CLEAN, {"by": "status", "group": "2"}, "There is no group"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", {}, "not a text file"),
        (b"PK\x03\x04 and no more", {}, "damaged"),
        (b"\xd0\xcf\x11\xe0", {}, "old xls"),
        (book(["hours"], [1], [2], ["=A2+A3"]), {}, "Row 4.*never calculated"),
        (book(["hours"], [1]), {"sheet": "Pumps"}, "There is no sheet"),
    ],
)
def test_refusals(read, content, options, message):
    with pytest.raises(rs.LogError, match=message):
        read(content, **options)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (CLEAN, "status looks like a censoring flag"),
        ("hours\n\n5\n6\n", "no value in row 2"),
        ("hours\n5\n6\n7\n18\n", "Row 5 is the sum"),
        ("hours\n1.234\n2.345\n", "--decimal"),
        ('job,hours,note\na,5,"\nb,7,"\nc,8,x\n', "several lines in row 2"),
        ("hours,Outcome\n10,Broken\n20,OK\n35,Broken\n", "Outcome looks like a censoring flag"),
        ("id,t\n" + "".join(f"{u},{t}\n" for u in "ab" for t in (3, 9, 20, 44)), "pass --id"),
        (FORMS["title rows"], "title above the table: rows 1 and 2"),
        (FORMS["totals"], "totals: row 6"),
        (FORMS["cp1252"], "read as cp1252"),
    ],
)
def test_nothing_is_passed_over_in_silence(read, text, said):
    reading = read(text)
    assert said in " ".join(reading.notes + reading.warnings)


def test_other_sheets_are_mentioned_and_can_be_chosen(read):
    made = book(["hours"], [3])
    made.create_sheet("Second Year").append([8])
    assert "--sheet" in read(made).warnings[0]
    assert durations(read(made, sheet="second year"))[0] == [8]


def test_limits_are_checked_before_any_reading(read, tmp_path, monkeypatch):
    with (huge := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(sources.MAX_BYTES + 1)
    with pytest.raises(rs.LogError, match="larger than 200,000,000 bytes"):
        rs.fit(huge)
    with pytest.raises(rs.LogError, match="more than 2,000,000 rows"):
        read(b"1\n" * 2_000_002)
    monkeypatch.setattr(workbook, "MAX_UNPACKED_BYTES", 1000)
    with zipfile.ZipFile(packed := tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 2000)
    with pytest.raises(rs.LogError, match="Unpacked"):
        rs.fit(packed)


@settings(max_examples=400, derandomize=True, deadline=None, database=None)
@given(
    st.lists(
        st.sampled_from([*'10,;.\t\n\n\n" :-/ex', "hours", "start", "end", "2025-01-02", "é"])
    ),
    st.sampled_from([{}, {"event": 2}, {"id": 1}, {"by": 1}, {"start": 1, "end": 2}]),
    st.booleans(),
)
def test_any_text_is_read_or_refused_with_a_message(tmp_path_factory, pieces, options, skip):
    (path := tmp_path_factory.getbasetemp() / "any.csv").write_text("".join(pieces), "utf-8")
    try:
        groups = read_log(rs.Log(path, skip_bad_rows=skip, **options)).groups
    except rs.LogError:
        return
    assert all((data.times >= 0).all() for data in groups.values())


@pytest.mark.parametrize("twin", ["Ze\u0301ro 1", "ZÉRO  1", "Zéro \uff11"])
def test_a_label_is_the_same_however_it_was_typed(read, twin):
    text = f"pump,hours,failed\nZéro 1,10,1\n{twin},25,0\n"
    assert durations(read(text, id="pump", event="failed"))[0] == [10, 15]
    assert list(read(text, by="pump", event="failed").groups) == ["Zéro 1"]
