"""Each lesson runs from top to bottom, in marimo and as a Jupyter notebook."""

import json
import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import pytest

pytestmark = pytest.mark.long

FOLDER = Path(__file__).parents[1] / "lessons"
LESSONS = sorted(FOLDER.glob("[0-9]*.py"))
QUICK = "134"  # the lessons that are run a second time, as Jupyter would
each_lesson = pytest.mark.parametrize("lesson", LESSONS, ids=lambda path: path.stem)


def python(*arguments):
    settings = {"PYTHONPATH": str(FOLDER), "MPLBACKEND": "agg", "LOKY_MAX_CPU_COUNT": "1"}
    done = subprocess.run(
        [sys.executable, *arguments], env=os.environ | settings, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@each_lesson
def test_every_printed_solution_is_marked_right(lesson, tmp_path):
    text = lesson.read_text(encoding="utf-8")
    solutions = re.findall(r"```python\n(.*?)\n *```", text, re.DOTALL)
    for number, code in enumerate(solutions, 1):
        text = text.replace(
            f"    answer_{number} = None", textwrap.indent(textwrap.dedent(code), "    ")
        )
    text = text.replace("    app.run()", "    print([getattr(x, 'text', 0) for x in app.run()[0]])")
    (solved := tmp_path / lesson.name).write_text(text, encoding="utf-8")
    shown = python(solved)
    assert re.findall(r"Right\.|Not yet\.|Not answered", shown) == ["Right."] * len(solutions)
    assert len(solutions) >= 3


EXPORT = """
import pathlib, runpy, sys
folder, *lessons = map(pathlib.Path, sys.argv[1:])
for lesson in lessons:
    out = folder / f"{lesson.stem}.ipynb"
    sys.argv[1:] = "export", "ipynb", str(lesson), "--sort", "top-down", "-o", str(out)
    try:
        runpy.run_module("marimo", run_name="__main__")
    except SystemExit as stop:
        assert not stop.code
"""


@pytest.fixture(scope="module")
def notebooks(tmp_path_factory):
    """One process exports them all, since marimo takes longer to start than to export."""
    folder = tmp_path_factory.mktemp("notebooks")
    python("-c", EXPORT, folder, *LESSONS)
    return folder


@each_lesson
def test_the_jupyter_export_runs_in_its_order(lesson, notebooks, tmp_path):
    exported = notebooks / f"{lesson.stem}.ipynb"
    cells = json.loads(exported.read_text(encoding="utf-8"))["cells"]
    code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    assert any("".join(cell["source"]).startswith("# ") for cell in cells)
    (script := tmp_path / "cells.py").write_text("\n".join(code), encoding="utf-8")
    python(
        "-m", "ruff", "check", "--isolated", "--select", "F821", script
    )  # no name comes too early
    if lesson.name[0] in QUICK:
        python(script)


def test_a_wrong_answer_gets_the_hint():
    code = "from checking import check; print(*(check(x, 2, 'Hint').text for x in (3, '2', None)))"
    assert re.findall("Hint|Right|Not answered", python("-c", code)) == [
        "Hint",
        "Hint",
        "Not answered",
    ]
