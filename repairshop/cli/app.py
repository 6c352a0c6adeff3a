"""The list of commands, in the groups that `--help` shows."""

from collections.abc import Callable
from typing import Annotated

import typer

import repairshop as rs
from repairshop.cli import commands, experiments, logs, teaching
from repairshop.cli.arguments import with_simulation_flags

_GROUPS: dict[str, list[Callable[..., None]]] = {
    "One model": [
        commands.solve,
        commands.simulate,
        commands.validate,
        commands.reliability,
        commands.distribution,
        commands.calibrate,
    ],
    "Many designs": [
        commands.compare,
        experiments.optimize,
        experiments.sweep,
        experiments.sensitivity,
        experiments.surrogate,
        experiments.reproduce,
    ],
    "Maintenance logs": [logs.fit, logs.posterior],
    "Looking inside": [
        commands.examples,
        teaching.lab,
        teaching.trace,
        teaching.diagram,
        commands.export,
    ],
}

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"repairshop {rs.__version__}")
        raise typer.Exit


@app.callback()
def overview(
    version: Annotated[
        bool,
        typer.Option("--version", help="Show the version.", callback=_print_version, is_eager=True),
    ] = False,
) -> None:
    """Simulate a machine-repair system, solve it exactly, and check one against the other.

    To begin, try: repairshop validate classic
    """


for group, members in _GROUPS.items():
    for command in members:
        app.command(rich_help_panel=group)(with_simulation_flags(command))
