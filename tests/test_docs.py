"""The examples in the README and the docs run, and give what they show."""

import ast
import re
from pathlib import Path

import matplotlib
import pytest

import repairshop as rs

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_examples(page):
    """A comment that begins with a digit or a quote is the start of that line's value."""
    matplotlib.use("agg")
    code, scope, checked = "".join(blocks(page, "python")), {"__name__": "__main__"}, 0
    for statement in ast.parse(code).body:
        line = code.splitlines()[statement.end_lineno - 1]
        if shown := re.search(r"  # ([0-9'].*?)(\.\.\.)?$", line):
            assert repr(eval(ast.unparse(statement), scope)).startswith(shown[1])
            checked += 1
        else:
            exec(ast.unparse(statement), scope)
    assert checked


def test_the_model_file_example(tmp_path):
    [text] = blocks(ROOT / "docs" / "files.md", "toml")
    (tmp_path / "plant.toml").write_text(text)
    assert list(rs.load(tmp_path / "plant.toml").measures)[-2:] == ["no_spare", "cost"]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([^)#]+)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        if name.startswith("https://"):
            continue
        target = page.parent / name
        assert target.is_file()
        if anchor:
            text = target.read_text(encoding="utf-8").lower().replace("-", " ")
            assert f"# {anchor.replace('-', ' ')}\n" in text
