"""The published studies, against an independent recomputation of every printed figure."""

import csv
from functools import partial
from pathlib import Path

import pytest

import repairshop as rs

pytestmark = pytest.mark.long

RECOMPUTED = list(
    csv.DictReader((Path(__file__).parents[1] / "recomputed.csv").read_text().splitlines())
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("reproduced")


@pytest.fixture(scope="module")
def result(folder):
    """Other tests check these models against SimPy, which takes most of the time."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            "repairshop.reproduction.reproduce.validate", partial(rs.validate, engine="compiled")
        )
        return rs.reproduce(out=folder, workers=1)


def test_the_five_studies(result, folder):
    for row in RECOMPUTED:
        found = result[row["study"], row["table"], row["case"], row["quantity"]]
        last_digit = 10.0 ** -len(row["recomputed"].partition(".")[2])
        assert found.computed == pytest.approx(float(row["recomputed"]), abs=min(last_digit, 1e-3))

    def statuses(study, test):
        return {
            x.status
            for key, x in result.items()
            if key[0] == study and test(*key[1:]) and x.published
        }

    assert statuses("two-rates", lambda _, case, __: "c=2" in case and "cut" not in case) == {
        "differs"
    }
    assert statuses("two-rates", lambda _, case, __: "c=4" in case or "cut" in case) == {"matches"}
    assert statuses("imperfect-coverage", lambda *_: True) == {"matches"}
    assert statuses("working-breakdowns", lambda table, *_: table.isdigit()) == {"differs"}
    assert statuses("f-policy", lambda *_: True) == {"matches"}
    assert result.validation == "agree"

    page, pictures = (folder / "report.html").read_text(), list(folder.glob("*.png"))
    assert page.count('src="data:image/png') == page.count("src=") == len(pictures) == 9
    assert len((folder / "reproduction.csv").read_text().splitlines()) == len(result) + 1


def test_an_unknown_study():
    with pytest.raises(rs.OptionError, match="Did you mean two-rates"):
        rs.reproduce("two-rate")
