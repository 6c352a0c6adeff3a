"""The commands that read maintenance logs."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

import repairshop as rs
from repairshop.cli import arguments as arg
from repairshop.cli.output import Output
from repairshop.cli.pictures import Picture
from repairshop.cli.request import call
from repairshop.text import shorten, show, suggest

_OPTIONS = {
    "column": ("COLUMN", "The durations, or with --id the ages. A name, or a place from 1."),
    "event": ("COLUMN", "A flag: 1, yes or failed means that the duration was seen to end."),
    "censored": ("COLUMN", "The opposite flag: 1 or yes means still running."),
    "start": ("COLUMN", "When each duration began."),
    "end": ("COLUMN", "When it ended. An empty cell means still running."),
    "until": ("TIME", "When the log was closed. The default is its latest timestamp."),
    "id": ("COLUMN", "The unit. Durations are then the gaps between its ages at events."),
    "by": ("COLUMN", "Put the rows into groups."),
    "group": ("NAME", "With --by, keep only this group."),
    "unit": ("UNIT", "Such as minutes, hours or days. Timestamps default to hours."),
    "decimal": ("MARK", "point or comma, where the file leaves it open."),
    "dates": ("ORDER", "dmy, mdy, ymd, serial, unix or numbers, where the file leaves it open."),
    "separator": ("MARK", "One character, tab or space. The default is found from the file."),
    "encoding": ("NAME", "Such as cp1252. The default is found from the file."),
    "sheet": ("NAME", "The sheet of a workbook. The default is the first."),
}
_PANEL = "Reading a log"
_SKIP = "Leave out rows that cannot be read, with a warning."

One = str | None
Each = list[str] | None
SkipBadRows = Annotated[bool, arg.option("--skip-bad-rows", None, _SKIP, _PANEL)]


def _option(name: str) -> Any:
    return arg.option(f"--{name}", *_OPTIONS[name], _PANEL)


def fit(
    log: Annotated[
        str,
        typer.Argument(metavar="LOG", help="CSV, TSV, xlsx or a plain list.", show_default=False),
    ],
    column: Annotated[One, _option("column")] = None,
    event: Annotated[One, _option("event")] = None,
    censored: Annotated[One, _option("censored")] = None,
    start: Annotated[One, _option("start")] = None,
    end: Annotated[One, _option("end")] = None,
    until: Annotated[One, _option("until")] = None,
    id: Annotated[One, _option("id")] = None,
    by: Annotated[One, _option("by")] = None,
    group: Annotated[One, _option("group")] = None,
    unit: Annotated[One, _option("unit")] = None,
    decimal: Annotated[One, _option("decimal")] = None,
    dates: Annotated[One, _option("dates")] = None,
    separator: Annotated[One, _option("separator")] = None,
    encoding: Annotated[One, _option("encoding")] = None,
    sheet: Annotated[One, _option("sheet")] = None,
    skip_bad_rows: SkipBadRows = False,
    plot: arg.Plot = None,
    form: arg.FormatName = None,
    out: arg.Out = None,
) -> None:
    """Fit time laws to the durations in a log, and rank them by AIC."""
    options = dict(locals())
    output = Output.for_result(options.pop("form"), options.pop("out"), Path(log))
    picture = Picture(options.pop("plot"), Path(log), out)
    result, recorded = call("fit", [], options)
    output.result(result, "fit", recorded)
    picture.save(result)


def posterior(
    model: arg.ModelName,
    data: Annotated[
        Each, arg.option("--data", "PARAMETER=LOG", "The log of one rate. Repeatable.")
    ] = None,
    prior: Annotated[
        Each,
        arg.option(
            "--prior", "NAME=SHAPE,RATE", "A gamma prior. The default is 0.5,0. Repeatable."
        ),
    ] = None,
    probability: Annotated[
        Each, arg.option("--probability", "COMPARISON", "Give the chance of this. Repeatable.")
    ] = None,
    settings: arg.Set = None,
    column: Annotated[Each, _option("column")] = None,
    event: Annotated[Each, _option("event")] = None,
    censored: Annotated[Each, _option("censored")] = None,
    start: Annotated[Each, _option("start")] = None,
    end: Annotated[Each, _option("end")] = None,
    until: Annotated[Each, _option("until")] = None,
    id: Annotated[Each, _option("id")] = None,
    by: Annotated[Each, _option("by")] = None,
    group: Annotated[Each, _option("group")] = None,
    unit: Annotated[Each, _option("unit")] = None,
    decimal: Annotated[Each, _option("decimal")] = None,
    dates: Annotated[Each, _option("dates")] = None,
    separator: Annotated[Each, _option("separator")] = None,
    encoding: Annotated[Each, _option("encoding")] = None,
    sheet: Annotated[Each, _option("sheet")] = None,
    skip_bad_rows: SkipBadRows = False,
    draws: Annotated[
        int | None, arg.option("--draws", "N", "The default is 4,000, or 400 for a slow model.")
    ] = None,
    max_states: arg.MaxStates = None,
    plot: arg.Plot = None,
    form: arg.FormatName = None,
    out: arg.Out = None,
    **simulation: Any,
) -> None:
    """Give each measure with a credible interval, from logs of the model's rates.

    An option for reading holds for every log, as in --column hours.

    With a parameter in front it holds for that log alone, as in --column mu=hours.
    """
    given = dict(locals())
    paths = _by_name("--data", data, "PARAMETER=LOG, as in mu=repairs.csv")
    reading = {name: _per_log(name, given[name], paths) for name in _OPTIONS}
    logs = {
        name: rs.Log(
            path,
            skip_bad_rows=skip_bad_rows,
            **{key: values[name] for key, values in reading.items() if name in values},
        )
        for name, path in paths.items()
    }
    inputs = [Path(name) for name in (model, *paths.values())]
    shop = arg.read_model(model, settings)
    output = Output.for_result(form, out, *inputs, settings=settings)
    picture = Picture(plot, *inputs, out)
    kept = ("probability", "draws", "max_states", "simulation")
    options = {key: given[key] for key in kept} | {"data": logs, "prior": _priors(prior)}
    result, recorded = call("posterior", [shop], options)
    recorded["data"] = {name: {"source": paths[name], **log.options} for name, log in logs.items()}
    output.result(result, "posterior", recorded)
    picture.save(result)


def _by_name(flag: str, texts: Each, form: str) -> dict[str, str]:
    found = {}
    for text in texts or ():
        name, _, value = text.partition("=")
        if not (name.strip() and value) or name.strip() in found:
            raise rs.OptionError(f"{flag} is {show(text)}. Write each parameter once, as {form}.")
        found[name.strip()] = value
    return found


def _priors(texts: Each) -> Mapping[str, tuple[float, float | str]] | None:
    priors, form = {}, "NAME=SHAPE,RATE, as in mu=2,0.5"
    for name, text in _by_name("--prior", texts, form).items():
        try:
            shape, rate = text.split(",")
            priors[name] = float(shape), arg.number_or_text(rate)
        except ValueError:
            raise rs.OptionError(f"--prior is {show(f'{name}={text}')}. Write {form}.") from None
    return priors or None


def _per_log(option: str, texts: Each, names: Collection[str]) -> dict[str, Any]:
    """The value of one option for each log that has it."""
    own: dict[str | None, str] = {}
    for text in texts or ():
        name, has_name, value = text.partition("=")
        if not (has_name and name.isidentifier()):
            name, value = "", text
        elif name not in names:
            hint = suggest(name, names)
            raise rs.OptionError(f"--{option} names {shorten(name)}, which has no --data. {hint}")
        if own.setdefault(name or None, value) != value:
            raise rs.OptionError(
                f"--{option} is given twice for one log. Put its parameter in front of each, as "
                f"in --{option} {shorten(next(iter(names), 'mu'))}={shorten(value)}."
            )
    return {name: own.get(name, own.get(None)) for name in names if own.keys() & {name, None}}
