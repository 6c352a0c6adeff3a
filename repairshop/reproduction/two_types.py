"""Two kinds of unit, with warm standbys and priority."""

from collections.abc import Iterator

import numpy as np

from repairshop.analytic.solve import solve
from repairshop.model.files.loading import load
from repairshop.plot.grids import surface
from repairshop.plot.style import new_sheet
from repairshop.reproduction import parts
from repairshop.reproduction.parts import Drawing, Found, Study

NAME = "two-types"
_RANGES = {"lambda2": (0.16, 0.26), "lambda": (0.006, 0.016), "mu": (1, 2), "gamma": (1.2, 2.2)}


def numbers() -> Iterator[Found]:
    model, key = load(NAME), ("text", "", "availability")
    yield key, parts.beside(parts.printed(NAME)[key], solve(model)["availability"])
    yield from parts.optimum(NAME, model, "text", "").items()
    assert model.shop.retrial
    in_line = model.shop.replace(retrial=model.shop.retrial.replace(discipline="oldest"))
    found = parts.beside(parts.printed(NAME)[key], solve(in_line)["availability"])
    yield ("text", "one first-in-first-out orbit", "availability"), found


def figures() -> Iterator[Drawing]:
    model, (figure, axes) = load(NAME), new_sheet(4, 2, 5.5, 3.8, "3d")
    for ax, (name, ends) in zip(axes, _RANGES.items(), strict=True):
        over = {"lambda1": np.linspace(0.04, 0.14, 11), name: np.linspace(*ends, 11)}
        surface(parts.grid(model, over), "availability", ax)
    yield parts.drawn(
        "figures-2-5", "Figures 2 to 5: the availability, over lambda1 and one more rate.", figure
    )
    result = parts.grid(model, {"mu": np.linspace(0.3, 2, 35)})
    measures = (
        "availability",
        "waiting_main",
        "waiting_backup",
        "in_repair_main",
        "in_repair_backup",
        "cost_benefit",
    )
    caption = "Figures 6 and 7: the measures and the cost-benefit ratio, against the repair rate."
    yield parts.curves("figures-6-7", caption, [(result, measure) for measure in measures])


STUDY = Study(
    source='"Availability and cost-benefit evaluation for a repairable retrial system with warm '
    'standbys and priority", Statistical Theory and Related Fields, pages 164-175, '
    "doi 10.1080/24754269.2022.2152591.",
    remarks=(
        "The cause of the small differences at the optimum is not known.",
        "The text has one first-in-first-out orbit, but the rates give each type its own retrial "
        "clock. The model follows the rates, which give the printed availability.",
    ),
    parts=(numbers, figures),
)
