"""Retrials with imperfect coverage."""

from collections.abc import Iterator

import numpy as np

from repairshop.analytic.solve import solve
from repairshop.model.files.loading import load
from repairshop.reproduction import parts
from repairshop.reproduction.parts import Drawing, Found, Study

NAME = "imperfect-coverage"
_RANGES = {"lambda": np.linspace(0.12, 0.26, 19), "mu": np.linspace(1, 10, 37)}
_MEASURES = (
    "failed",
    "orbit_safe",
    "orbit_unsafe",
    "rebooting",
    "spares_cover_orbit",
    "availability",
)


def optimum(table: str, case: str) -> Iterator[Found]:
    yield from parts.optimum(NAME, load(NAME), table, case).items()


def figures() -> Iterator[Found | Drawing]:
    base = solve(load(NAME))
    for name in ("spares_cover_orbit", "availability"):
        yield ("text", "at the base optimum", name), parts.beside("", base[name])
    model, shown = load(NAME).with_parameters(S=10, mu=2, gamma=15), []
    for number, (name, values) in enumerate(_RANGES.items(), 2):
        result = parts.grid(model, {name: values})
        caption = f"Figure {number}: the measures against {name}, from S = 10, mu = 2, gamma = 15."
        yield parts.curves(f"figure-{number}", caption, [(result, m) for m in _MEASURES])
        result = parts.slopes(model, "cost", name, values.tolist(), (3, 5, 7))
        shown.append((result, next(iter(result))))
    caption = "Figures 4 and 5: the derivatives of the cost, from mu = 2 and gamma = 15."
    yield parts.curves("figures-4-5", caption, shown, across=2)


STUDY = Study(
    source='Tseng-Chang Yen, Wei-Ping Lai, Kuo-Hsiung Wang and Chia-Huang Wu, "Cost Optimization '
    "Analysis of Retrial Machine Repair Problem with Warm Standby Components and "
    'Imperfect Coverage".',
    remarks=(
        "What the paper calls availability is spares_cover_orbit here. It leaves out "
        "the machine in "
        "repair and the reboots, and so is above the share of time that the system is up.",
    ),
    parts=(*parts.each(optimum, parts.cases(NAME)), figures),
)
