"""A crew with two repair rates."""

from collections.abc import Iterator

import numpy as np

from repairshop.analytic.solve import solve
from repairshop.model.files.loading import load
from repairshop.model.model import Model
from repairshop.plot.style import SERIES, new_sheet, quiet_frame
from repairshop.questions.distribution import distribution
from repairshop.reproduction import parts
from repairshop.reproduction.parts import Drawing, Found, Study

NAME = "two-rates"
SHOPS = ((10, 2), (10, 4), (15, 4))
_RANGES = {"alpha": (0.4, 1.0), "lambda": (1.2, 1.8), "mu_a": (2.2, 2.8), "mu_b": (3.2, 3.8)}
_MEASURES = ("failed", "waiting", "operating", "wait_time", "no_queue", "availability", "benefit")


def tables() -> Iterator[Found]:
    printed = parts.printed(NAME)
    for table, case in parts.cases(NAME):
        model = load(NAME).with_parameters(**parts.values_of(case))
        solution = solve(model)
        for name in _MEASURES:
            yield (
                (table, case, name),
                parts.beside(printed.get((table, case, name), ""), solution[name]),
            )
        if model.parameters["c"] == 2:
            for name, value in _cut_off(model).items():
                yield (
                    (table, f"{case}, cut off at 10 failed", name),
                    parts.beside(printed[table, case, name], value),
                )


def _cut_off(model: Model) -> dict[str, float]:
    """Cutting a birth-death chain short leaves the rest of its probabilities in proportion."""
    chances, failed, shop = distribution(model), np.arange(11), model.shop
    p = np.array([chances[n] for n in failed.tolist()])
    counts = {
        "failed": failed,
        "waiting": np.maximum(failed - shop.repair.crew, 0),
        "operating": np.minimum(shop.size - failed, shop.positions),
    }
    return {name: float(p @ x / p.sum()) for name, x in counts.items()}


def benefits() -> Iterator[Found | Drawing]:
    models = {f"m={m} c={c}": load(NAME).with_parameters(m=m, c=c) for m, c in SHOPS}
    best = max(models, key=lambda case: solve(models[case])["benefit"])
    yield ("trend", "", "highest benefit"), parts.stated("m=10 c=4", best)
    figure, axes = new_sheet(4, 2, 5.5, 2.6)
    for ax, (name, ends) in zip(axes, _RANGES.items(), strict=True):
        x = np.linspace(*ends, 13)
        for colour, (case, model) in zip(SERIES, models.items(), strict=False):
            ax.plot(x, parts.grid(model, {name: x})["benefit"], color=colour, label=case)
        ax.set(xlabel=name, ylabel="benefit")
        quiet_frame(ax)
    figure.legend(
        *axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False
    )
    yield parts.drawn("figures-1-4", "Figures 1 to 4: the benefit of the three shops.", figure)


STUDY = Study(
    source='Shengli Lv and Tong Li, "Optimization Study of M/M/c Machine Repairable System with '
    'Two Service Rates", 2022.',
    remarks=(
        "The printed rows for m = 10 and c = 2 do not follow from the model. They come out if the "
        "chain is cut off at 10 failed machines instead of 16, as the rows marked so show.",
    ),
    parts=(tables, benefits),
)
