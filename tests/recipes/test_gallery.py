"""The catalogue of examples, the command that searches it, and the manual's page of recipes."""

import re
import tomllib
from pathlib import Path

import pytest

import repairshop as rs
from repairshop.model.files.catalogue import EXAMPLES, GROUPS, RECIPES, find, title_of

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "recipes.md").read_text(encoding="utf-8")
NAMES = [name for group in RECIPES.values() for name in group]


def test_every_file_is_in_one_group():
    files = (ROOT / "repairshop" / "model" / "examples").glob("*.toml")
    assert sorted(file.stem for file in files) == sorted(sum(GROUPS.values(), ()))


def test_the_list_has_headings_and_fits_a_terminal(run):
    lines = run("examples").out.splitlines()
    assert [line for line in lines if line in GROUPS] == list(GROUPS)
    assert [line.split()[0] for line in lines if line.startswith(" ")] == list(EXAMPLES)
    assert all(len(title_of(name)) <= 47 for name in NAMES)
    assert run("examples", "--format", "csv").out.splitlines()[:2] == [
        "name,title,group",
        "classic,The classic machine-repair model,Start here",
    ]


@pytest.mark.parametrize(
    ("query", "best"),
    [
        ("impatient", "impatient-machines"),
        ("Abandonment", "impatient-machines"),
        ("spares", "spare-parts"),
        ("inventory", "spare-parts"),
        ("unreliable server", "unreliable-repairers"),
        ("set-up", "setup-time"),
        ("N-policy", "working-breakdowns"),
        ("t policy", "t-policy"),
        ("bulk service", "batch-repair"),
        ("k-out-of-n", "load-sharing"),
        ("machine interference", "classic"),
        ("shifts", "weekday-crew"),
        ("hetero", "heterogeneous-repairers"),
        ("feedback", "rework"),
    ],
)
def test_a_word_finds_its_example_first(query, best):
    assert find(query)[0] == best


def test_a_word_finds_its_synonyms_and_its_group():
    assert set(find("servers")) >= set(GROUPS["Crew"])
    assert set(find("spares")) >= {"warm-and-cold-standbys", "switching-failure"}
    assert "classic" not in find("spares")
    assert set(find("published")) >= set(GROUPS["Published studies"])


def test_the_command_finds_by_words_and_prints_by_name(run):
    def names(*words):
        return [row["name"] for row in run("examples", *words, "--format", "json").json["rows"]]

    assert names("common", "cause") == ["common-cause"]
    assert names("--find", "reneging") == ["impatient-machines", "reneging"]
    assert run("examples", "reneging").out == rs.examples()["reneging"]
    assert "  triadic  Two repairers" in run("examples", "hysteresis").out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("examples vacaton", 'no example matches "vacaton". Did you mean vacation?'),
        ("examples banana", "Try another word, or see them all with: repairshop examples"),
        ("examples zebra vacation", "Try one word at a time, such as vacation."),
        ("examples ?", "no example matches"),
        ("examples --find", "--find needs a word"),
        ("examples impatient --out plant.toml", "nothing was saved. Did you mean impatient-"),
        ("solve zzz", "file or example. For a list of the examples, see: repairshop examples\n"),
    ],
)
def test_a_search_that_fails_gives_the_way_out(run, line, message):
    ran = run(*line.split())
    assert (ran.status, ran.out) == (2, "")
    assert message in ran.err
    assert not list(Path().iterdir())


def test_the_page_has_the_recipes_in_their_groups():
    groups = dict(re.findall(r"^## (\w+)\n(.*?)(?=^## )", PAGE, re.DOTALL | re.MULTILINE))
    pictured = {x: tuple(re.findall(r"\(recipes/(.*)\.png\)", text)) for x, text in groups.items()}
    assert pictured == RECIPES
    headings = [x.lower().replace(" ", "-") for x in re.findall(r"^###? (.*)", PAGE, re.MULTILINE)]
    assert set(re.findall(r"\]\(#(.*?)\)", PAGE)) == set(headings[:-1])


def holds(whole, part):
    """Whether a document has all that is quoted from it, in the same sections and events."""
    if isinstance(part, dict):
        return all(key in whole and holds(whole[key], x) for key, x in part.items())
    if isinstance(part, list) and isinstance(part[0], dict):
        return all(any(holds(each, x) for each in whole) for x in part)
    return whole == part


@pytest.mark.parametrize("name", NAMES)
def test_the_page_quotes_the_file(name):
    [section] = [text for text in PAGE.split("\n### ") if f"(recipes/{name}.png)" in text]
    [quoted] = re.findall(r"```toml\n(.*?)```", section, re.DOTALL)
    text = rs.examples()[name]
    lines = {line.partition("#")[0].rstrip() for line in text.splitlines()}
    assert {*quoted.splitlines(), *re.findall(r'`(\w+ = ".*?")`', section)} <= lines
    assert holds(tomllib.loads(text), tomllib.loads(quoted))
    assert f"`{name}`" in section
    assert (ROOT / "docs" / "recipes" / f"{name}.png").stat().st_size < 15_000
