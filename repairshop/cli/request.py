"""The course of every command that answers a question about a model."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NoReturn

import typer

import repairshop as rs
from repairshop.cli import arguments as arg
from repairshop.cli.output import Output
from repairshop.cli.pictures import Picture
from repairshop.cli.status import Status

_VERDICTS = {"agree": Status.SUCCESS, "disagree": Status.DISAGREE}


def answer(command: str, arguments: Mapping[str, Any]) -> NoReturn:
    """Call the function that has the command's name, show its result, and exit.

    `arguments` are the command's own. Those that are not about input or output go to the function.
    """
    options = dict(arguments)
    name, form, out, plot = map(options.pop, ("model", "form", "out", "plot"))
    model = arg.read_model(name, options.pop("settings"))
    output, picture = Output.for_result(form, out, name), Picture(plot, Path(name), out)
    options["at"] = arg.times(options["at"])
    if command != "distribution":
        curves = _curves(model, command == "reliability" or options.get("reliability", False))
        picture.of_curves(options["at"], options.pop("draw"), curves, only=command != "validate")
    if command == "validate":
        options["perturb"] = arg.assignments("--perturb", options["perturb"]) or None

    # The seed is among the result's facts, and nothing in it depends on the workers.
    running = {}
    if command != "solve":
        running = {"rng": options.pop("seed"), "workers": options.pop("workers"), "progress": True}
    options = arg.given(**{key: x for key, x in options.items() if x is not False})
    result = getattr(rs, command)(model, **options, **running)
    output.result(result, command, options)
    picture.save(result)
    if isinstance(result, rs.Validation):
        raise typer.Exit(_VERDICTS.get(result.verdict, Status.INCONCLUSIVE))
    short = isinstance(result, rs.Simulation) and not result.converged
    raise typer.Exit(Status.INCONCLUSIVE if short else Status.SUCCESS)


def _curves(model: "rs.Model", of_first_outage: bool) -> list[str]:
    from repairshop.model.model import instant_measures

    return ["reliability", "unreliability"] if of_first_outage else list(instant_measures(model))
