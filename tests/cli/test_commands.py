"""The commands: their output, their files and their exit statuses."""

import csv
import inspect
import io
import json
import os
import re
import sys
from pathlib import Path

import pytest
import typer

import repairshop as rs
from repairshop.cli.app import app

SHORT = ["--seed", "1", "--replications", "5", "--horizon", "100"]


def test_solve_as_json_and_csv_keeps_full_precision(run):
    expected = rs.solve(rs.load("two-rates").with_parameters(c=3, mu_b=5))
    arguments = ["solve", "two-rates", "--set", "c=3", "--set", "mu_b = 2 * mu_a", "--format"]
    printed = run(*arguments, "json").json
    assert printed["rows"] == expected.rows
    assert (printed["states"], printed["exact"], printed["version"]) == (17, True, rs.__version__)
    rows = list(csv.DictReader(io.StringIO(run(*arguments, "csv").out)))
    assert [row | {"value": float(row["value"])} for row in rows] == expected.rows


def test_the_table_is_never_cut_to_fit(run, monkeypatch):
    monkeypatch.setenv("COLUMNS", "20")
    lines = run("solve", "two-rates").out.splitlines()
    assert ["unavailability", "9.2866e-05"] in [line.split() for line in lines]


@pytest.mark.parametrize(
    ("command", "columns"),
    [("simulate", "measure value low high"), ("validate", "measure exact value low high verdict")],
)
def test_a_command_prints_the_rows_of_its_function(run, command, columns):
    printed = run(command, "classic", *SHORT, "--format", "json").json
    result = getattr(rs, command)(rs.load("classic"), rng=1, replications=5, horizon=100)
    assert printed["rows"] == result.rows == result.to_frame().to_dict("records")
    assert list(printed["rows"][0]) == columns.split()
    assert printed.keys() >= {"engine", "seed", "replications", "warmup", "events"}


def test_the_table_shows_the_nines_of_an_availability(run):
    lines = run("solve", "two-types", "--set", "lambda1=1e-5", "--set", "lambda=0").out.splitlines()
    values = dict(line.split() for line in lines if "availability" in line)
    assert float(values["unavailability"]) < 5e-7  # so that six digits would show 1
    assert 1 - float(values["availability"]) == pytest.approx(
        float(values["unavailability"]), 0.1, 0
    )


def test_a_setting_that_changes_nothing_is_pointed_out(run):
    text = rs.examples()["classic"].replace('"mu" }', "3 }")
    Path("plant.toml").write_text(text.replace("life =", "standby_life = { rate = 1 }\nlife ="))
    status, _, err = run("solve", "plant.toml", "--set", "mu=5")
    assert status == 0
    assert "Setting mu changes nothing" in err
    assert "standby_life has no effect" in err
    assert run("solve", "two-rates", "--set", "mu_a=5").err == ""


def test_undefined_is_null_and_infinity_is_text(run):
    rows = run("solve", "classic", "--set", "lambda=0", "--format", "json").json["rows"]
    assert rows[-1] == {"measure": "down_time", "value": None}
    printed = run("validate", "classic", *SHORT, "--horizon", "1", "--format", "json").json
    assert "inf" in [row["high"] for row in printed["rows"]]


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("validate classic --seed 1 --tolerance 0.3 --horizon 200", 0, "Verdict: agree"),
        ("validate classic --seed 1 --perturb mu=6 --horizon 200", 1, "Verdict: disagree"),
        ("validate classic --seed 1 --replications 3 --horizon 50", 3, "Verdict: inconclusive"),
        ("simulate classic --seed 1 --replications 3 --horizon 50", 0, "95% intervals"),
        ("simulate classic --seed 1 --precision 0.001 --max-events 9000", 3, "95% intervals"),
    ],
)
def test_exit_status(run, arguments, status, words):
    ran = run(*arguments.split())
    assert ran.status == status
    assert words in ran.out
    assert ("stopped at its cap" in ran.err) == ("--max-events" in arguments)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("solve nowhere.toml", "no such file"),
        ("solve classic --set mu", "Write NAME=VALUE"),
        ("solve classic --set lamda=1", "Did you mean lambda?"),
        ("solve classic --set M=2.5", "whole number"),
        ("solve classic --set mu=nan", "finite"),
        ("solve classic --set mu=1/0", "divides by zero"),
        ("solve classic --set M=1e9", "1,000,000"),
        ("solve classic --max-states 10", "simulate"),
        ("solve f-policy --set q2=3", "trap"),
        ("solve classic --out missing/result.json", "cannot be written"),
        ("solve classic --out other.toml", "A result is saved as"),
        ("solve classic --out .", "it is a folder"),
        ("simulate classic --set c=0", "crew is 0"),
        ("simulate classic --engine exact", "simpy"),
        ("validate classic --tolerance 5", "0.05 for 5%"),
        ("validate classic --perturb c=0", "crew is 0"),
        ("validate classic --plot picture.doc", ".png"),
        ("examples clasic", "Did you mean classic?"),
    ],
)
def test_bad_input_gets_one_line_and_status_2(run, arguments, words):
    status, out, err = run(*arguments.split())
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert words in err


def test_a_fault_of_the_program_does_not_pass_for_disagree(run, monkeypatch):
    monkeypatch.setattr("repairshop.analytic.solve.solve", lambda _: 1 / 0)
    assert run("solve", "classic").status == 70


def test_a_drawn_seed_is_shown_beside_csv(run):
    ran = run("simulate", "classic", *SHORT[2:], "--format", "csv")
    seed = ran.err.split("seed ")[1].rstrip(".\n")
    assert run("simulate", "classic", *SHORT[2:], "--format", "csv", "--seed", seed).out == ran.out


@pytest.mark.parametrize("name", ["result.json", "result.csv", "result.txt"])
def test_a_result_file_is_enough_to_run_it_again(run, name):
    assert run("simulate", "two-types", "--set", "N=3", *SHORT, "--out", name).out == ""
    assert rs.load(name).shop == rs.load("two-types").with_parameters(N=3).shop
    run("simulate", name, *SHORT, "--out", f"again-{name}")
    assert Path(f"again-{name}").read_text() == Path(name).read_text()
    assert rs.__version__ in Path(name).read_text()


def test_a_result_still_opens_after_other_tools_have_saved_it(run):
    for name in ("result.json", "result.csv"):
        run("solve", "two-types", "--out", name)
    Path("sorted.json").write_text(
        json.dumps(json.loads(Path("result.json").read_text()), sort_keys=True, indent=4)
    )
    with Path("sheet.csv").open("w", newline="", encoding="utf-16") as file:
        rows = csv.reader(Path("result.csv").read_text().splitlines())
        csv.writer(file, delimiter=";").writerows(row[::-1] for row in rows)
    for name in ("sorted.json", "sheet.csv"):
        assert rs.solve(rs.load(name)).rows == rs.solve(rs.load("two-types")).rows
    Path("cut.json").write_text(Path("result.json").read_text()[:-20])
    assert "nor a whole result" in run("solve", "cut.json").err


def test_a_failed_write_loses_neither_the_old_file_nor_the_result(run, monkeypatch):
    def disk_full(_):
        raise OSError(28, "No space left on device")

    Path("result.json").write_text("old")
    monkeypatch.setattr(os, "fsync", disk_full)
    ran = run("solve", "classic", "--out", "result.json")
    assert (ran.status, ran.json["states"]) == (2, 16)
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("result.json", "old")]


def test_a_model_file_is_never_overwritten(run):
    assert run("examples", "classic", "--out", "plant.toml").status == 0
    assert run("examples", "two-rates", "--out", "plant.toml").status == 2
    Path("link").symlink_to("plant.toml")
    assert "already uses" in run("solve", "plant.toml", "--out", "link").err
    assert Path("plant.toml").read_text() == run("examples", "classic").out


def test_examples_lists_them_all(run):
    rows = run("examples", "--format", "json").json["rows"]
    assert [row["name"] for row in rows] == list(rs.examples())


def test_text_from_a_model_stays_text(run):
    title = r"=1+1;=2+2 [bold]x[/nope] :smile: \u001b[2J \u202e <script>"
    text = rs.examples()["classic"].replace("The classic machine-repair model", title)
    Path("plant.toml").write_text(text)
    shown = run("solve", "plant.toml").out
    assert r"=1+1;=2+2 [bold]x[/nope] :smile: \x1b[2J \u202e <script>" in shown
    assert "<script>" not in rs.solve(rs.load("plant.toml"))._repr_html_()

    run("solve", "plant.toml", "--out", "result.csv")
    for delimiter in ",;\t":
        rows = csv.reader(Path("result.csv").read_text().splitlines(), delimiter=delimiter)
        assert not any(cell.startswith(tuple("=+@")) for row in rows for cell in row)
    assert rs.load("result.csv").title == rs.load("plant.toml").title

    Path("plant.toml").write_text(r'"\u001b[2J" = 1' + "\n" + text)
    assert r"\x1b[2J is 1" in run("solve", "plant.toml").err


def test_validate_writes_its_plot(run):
    assert run("validate", "classic", *SHORT, "--plot", "check.png").status == 3
    assert Path("check.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("command", ["", *typer.main.get_command(app).commands])
def test_help_shows_no_python_types(run, command):
    text = run(*command.split(), "--help").out
    assert "Show this message" in text
    assert not re.findall(r"<(?:bool|str|int|float|path)\w*>|\{[A-Z]+\}|\[\[", text)


def test_a_missing_argument_is_named_and_has_its_help(run):
    assert "Missing argument 'MODEL'" in run("solve").err
    assert "A model file" in run("solve", "--help").out


def test_validate_passes_through_each_box_of_its_picture_in_the_manual(run):
    source = (Path(__file__).parents[2] / "docs" / "validate.dot").read_text(encoding="utf-8")
    boxes, entered = re.findall("<b>(.*?)</b>", source), set()

    def note(frame, event, _):
        if event == "call" and frame.f_code.co_flags & inspect.CO_OPTIMIZED:  # and not an import
            entered.add(frame.f_code.co_filename.replace(os.sep, "/"))

    sys.setprofile(note)
    try:
        run("validate", "classic", "--replications", "2", "--horizon", "9", "--max-events", "1e4")
    finally:
        sys.setprofile(None)
    assert boxes
    assert [x for x in boxes if not any(f"repairshop/{x}" in path for path in entered)] == []
