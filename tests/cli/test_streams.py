"""Whatever becomes of standard output, a command keeps its status and writes its files."""

import csv
import io
import os
import subprocess
import sys
from pathlib import Path

import pytest

import repairshop as rs

COMMAND = [sys.executable, "-m", "repairshop"]
CHECK = ["validate", "classic", "--set", "M=4", "--seed", "1", "--engine", "compiled"]
TITLE = "Żółć, λ and 修理"


def environment(**changes):
    dropped = ("PYTHONUNBUFFERED", "PYTHONIOENCODING", "PYTHONUTF8")
    return {name: x for name, x in os.environ.items() if name not in dropped} | changes


@pytest.fixture
def unread():
    """A pipe whose reader has gone, as `head` has once it has its lines."""
    reader, writer = os.pipe()
    os.close(reader)
    yield writer
    os.close(writer)


@pytest.mark.parametrize("buffering", [{}, {"PYTHONUNBUFFERED": "1"}])
def test_a_reader_that_stops_early_costs_no_file_and_no_verdict(unread, buffering, tmp_path):
    ran = subprocess.run(
        [*COMMAND, *CHECK, "--plot", "check.png", "--report", "check.html"],
        stdout=unread,
        stderr=subprocess.PIPE,
        env=environment(**buffering),
        cwd=tmp_path,
    )
    assert (ran.returncode, ran.stderr) == (0, b"")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["check.html", "check.png"]


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        ("--help", 0),
        ("examples classic", 0),
        ("solve classic --format csv", 0),  # its notes go to standard error
        ("solve classic --set M=0", 2),
        ("solve classic --no-such-flag", 2),
        (" ".join(CHECK) + " --perturb mu=1 --format json", 1),
        pytest.param(
            "solve classic --out /dev/stdout",
            0,
            marks=pytest.mark.skipif(os.name != "posix", reason="needs /dev/stdout"),
        ),
    ],
)
def test_the_status_is_the_commands_own_when_nobody_reads(unread, arguments, status):
    command = [*COMMAND, *arguments.split()]
    ran = subprocess.run(command, stdout=unread, stderr=unread, env=environment())
    assert ran.returncode == status


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_is_an_error_but_the_picture_is_drawn_first(tmp_path):
    with Path("/dev/full").open("wb") as full:
        ran = subprocess.run(
            [*COMMAND, "solve", "classic", "--at", "0:2:5", "--plot", tmp_path / "curve.png"],
            stdout=full,
            stderr=subprocess.PIPE,
            env=environment(),
        )
    assert ran.returncode == 2
    assert ran.stderr == b"error: Standard output cannot be written: No space left on device.\n"
    assert (tmp_path / "curve.png").exists()


@pytest.mark.parametrize("page", ["cp1252", "cp437", "cp932"])
def test_redirected_text_is_utf8_under_any_code_page(page, run, monkeypatch):
    """The streams are those that Python opens on Windows for a file or a pipe."""
    text = rs.examples()["classic"] + '\n[averages]\n"ρ" = "failed / M"\n'
    Path("m.toml").write_text(f'title = "{TITLE}"\n' + text.partition("\n")[2], "utf-8")

    def output(*arguments):
        streams = {name: io.TextIOWrapper(io.BytesIO(), page) for name in ("stdout", "stderr")}
        with monkeypatch.context() as patch:
            for name, stream in streams.items():
                patch.setattr(sys, name, stream)
            run(*arguments)
        return [stream.buffer.getvalue().decode("utf-8") for stream in streams.values()]

    table = output("solve", "m.toml")[0]
    assert table.startswith(TITLE)
    assert table.replace(TITLE, "").replace("ρ", "").isascii()  # so any reader gets the numbers
    rows = csv.reader(output("solve", "m.toml", "--format", "csv")[0].splitlines())
    assert "ρ" in [row[0] for row in rows]
    assert "λx" in output("solve", "m.toml", "--set", "λx=1")[1]
