import csv
import io
import json
import re
from pathlib import Path

import pytest

import repairshop as rs

LOG = "kind,hours,status\n=1+1,10,1\n=1+1,30,0\n=1+1,20,1\nfan,4,1\nfan,8,1\n"


@pytest.fixture(autouse=True)
def log(run):
    Path("log.csv").write_text(LOG)


def test_fit_has_the_promised_columns_and_keys(run):
    result = run(
        "fit", "log.csv", "--event", "status", "--format", "json", "--plot", "fit.svg"
    ).json
    assert list(result["rows"][0]) == ["dist", "loglik", "aic", "mean", "time"]
    assert (result["observations"], result["censored"]) == (5, 1)
    assert result["parameters"]["exponential"]["mean"]["value"] == 18
    assert "Kaplan-Meier" in Path("fit.svg").read_text()


def test_one_of_anything_is_not_plural(run):
    Path("log.csv").write_text(LOG + "pump,7,1\n")
    texts = [
        run("fit", "log.csv", "--event", "status", "--by", "kind", "--plot", "fit.svg").out,
        Path("fit.svg").read_text(),
        run("trace", "classic", "--events", "1").out,
        run("sweep", "classic", "--over", "M=4").out,
        run("solve", "classic", "--set", "M=1").out,
    ]
    assert all(re.search(r"\b1 (duration|event|design)\b", text) for text in texts[:4])
    assert not re.findall(r"(?<![\d.,])1 (?:durations|events|designs|machines)", "".join(texts))


def test_a_group_name_stays_text_in_a_spreadsheet(run):
    done = run("fit", "log.csv", "--by", "kind", "--format", "csv", "--plot", "groups.png")
    assert {row["group"] for row in csv.DictReader(io.StringIO(done.out))} == {"'=1+1", "fan"}
    assert "warning: The column status looks like a censoring flag" in done.err


def test_the_log_is_never_overwritten(run):
    assert run("fit", "log.csv", "--out", "log.csv").status == 2
    assert run("posterior", "classic", "--data", "mu=log.csv", "--out", "log.csv").status == 2
    assert Path("log.csv").read_text() == LOG


def test_posterior_takes_options_for_all_logs_or_for_one(run):
    done = run(
        *("posterior", "classic", "--data", "lambda=log.csv", "--data", "mu=log.csv"),
        *("--by", "kind", "--group", "lambda==1+1", "--group", "mu=fan", "--event", "status"),
        *("--prior", "mu=1,2", "--probability", "failed > 1", "--seed", "1"),
        *("--out", "result.json", "--plot", "posterior.png"),
    )
    assert done.status == 0
    result = json.loads(Path("result.json").read_text())
    assert list(result["rows"][0]) == ["measure", "value", "low", "high", "plug_in"]
    assert [(x["shape"], x["rate"]) for x in result["parameters"].values()] == [(2.5, 60), (3, 14)]
    assert result["options"]["data"]["mu"]["group"] == "fan"
    assert rs.load("result.json").shop == rs.load("classic").shop


def test_fit_takes_a_life_table(run):
    Path("log.csv").write_text("age,entry,n,mode\n10,4,2,a\n30,0,5,b\n20,10,1,c\n")
    options = "--column age --entry entry --count n --event mode --event-is A --event-is c"
    result = run("fit", "log.csv", *options.split(), "--format", "json").json
    assert result["parameters"]["exponential"]["mean"]["value"] == pytest.approx(172 / 3)
    assert result["options"]["event_is"] == ["A", "c"]


def test_one_export_gives_posterior_both_lives_and_repairs(run):
    Path("log.csv").write_text("asset,start,end,type\nA,0,2,a\nA,12,15,b\nA,35,36,c\nA,76,80,a\n")
    options = (
        "--data lambda=log.csv --data mu=log.csv --id asset --start start --end end --until 100 "
        "--between-for lambda --event lambda=type --event-is lambda=a --event-is lambda=b "
        "--seed 1 --draws 200 --format json"
    )
    result = run("posterior", "classic", *options.split()).json
    assert [(x["shape"], x["rate"]) for x in result["parameters"].values()] == [
        (2.5, 90),
        (4.5, 10),
    ]
    assert ["between" in x for x in result["options"]["data"].values()] == [True, False]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("fit missing.csv", "missing.csv: There is no such file"),
        ("fit log.csv --unit fortnights", "Choose"),
        ("fit log.csv --start kind", "--start needs --end"),
        ("fit log.csv --encoding rot13", "encoding is"),
        ("posterior classic", "needs a log"),
        ("posterior classic --data log.csv", "PARAMETER=LOG"),
        ("posterior classic --data mu=log.csv --prior mu=2", "NAME=SHAPE,RATE"),
        ("posterior classic --data mu=log.csv --column nu=hours", "has no --data"),
        ("posterior classic --data mu=log.csv --between-for nu", "has no --data"),
        ("posterior classic --data mu=log.csv --between", "--between needs --id"),
        ("posterior classic --data mu=log.csv --column a --column b", "given twice"),
    ],
)
def test_refusals(run, arguments, message):
    done = run(*arguments.split())
    assert done.status == 2
    assert message in done.err
