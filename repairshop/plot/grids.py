"""A sweep, as lines or as a surface."""

import itertools
import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from repairshop.errors import OptionError
from repairshop.model.measures.quantities import quantity_named
from repairshop.plot.style import (
    SERIES,
    SHADES,
    check_kind,
    framed,
    new_axes,
    pick_measure,
)
from repairshop.results.base import Result
from repairshop.results.grids import Sweep
from repairshop.text import shorten


def lines(result: Sweep, measure: str | None = None, ax: Axes | None = None) -> Axes:
    """One measure of a sweep along its first parameter, or time, with a line for each case."""
    axes, grids, measure = _grid(result, measure)
    along = (
        "time" if len(axes.get("time", ())) >= max(map(len, axes.values())) else next(iter(axes))
    )
    others, x = {n: v for n, v in axes.items() if n != along}, np.array(axes[along])
    rows = {
        c: np.moveaxis(g, [*axes].index(along), -1).reshape(-1, len(x))[:, x.argsort()]
        for c, g in grids.items()
    }
    settings, x, ax = list(itertools.product(*others.values())), np.sort(x), ax or new_axes(7, 4.2)
    if len(others) > 1 and len(settings) > 12:
        raise OptionError(
            f"That would be {len(settings):,} lines. Sweep fewer parameters or values."
        )
    scale = (
        ScalarMappable(Normalize(min(settings)[0], max(settings)[0]), SHADES)
        if len(settings) > 12
        else None
    )
    for i, setting in enumerate(settings):
        label = ", ".join(
            f"{result._label(n, 16)} = {v:.4g}" for n, v in zip(others, setting, strict=True)
        )
        colour: Any = scale.to_rgba(np.array(setting[0])) if scale else SERIES[i % len(SERIES)]
        dashes = "--" if not scale and i >= len(SERIES) else "-"
        ax.plot(
            x,
            rows["value"][i],
            dashes,
            marker="o" if len(x) <= 15 else "",
            markersize=3,
            color=colour,
            label=label,
        )
        if "low" in rows:
            ax.fill_between(
                x, rows["low"][i], rows["high"][i], color=colour, alpha=0.25, linewidth=0
            )
        if "error" in rows:
            ax.errorbar(
                x, rows["value"][i], rows["error"][i], fmt="none", color=colour, linewidth=0.8
            )
    if scale:
        ax.figure.colorbar(scale, ax=ax).set_label(
            result._label(next(iter(others)), 28), parse_math=False
        )
    elif others:
        for text in ax.legend(frameon=False, fontsize="small").get_texts():
            text.set_parse_math(False)
    sizes = rows["value"][np.isfinite(rows["value"])]
    if quantity_named(measure) and sizes.size and 0 < 1000 * sizes.min() < sizes.max():
        ax.set_yscale("log")
    ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=not (x % 1).any()))
    framed(ax, result, result._label(along, 90), "")
    ax.set_ylabel(textwrap.fill(_named(result, measure), 50), parse_math=False)
    return ax


def surface(result: Sweep, measure: str | None = None, ax: Any = None) -> Axes:
    """One measure of a sweep over two parameters, or over one and time. `ax` must be 3D."""
    axes, grids, measure = _grid(result, measure)
    if len(axes) != 2 or min(map(len, axes.values())) < 2:
        raise OptionError(
            "A surface needs a sweep over two parameters, or over one at several times."
        )
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.figure(figsize=(7, 5.4), layout="constrained").add_subplot(projection="3d")
    x, y = map(np.array, axes.values())
    heights = grids["value"][x.argsort()][:, y.argsort()]
    mesh = np.meshgrid(np.sort(x), np.sort(y), indexing="ij")
    ax.plot_surface(*mesh, heights, cmap="viridis", edgecolor="w", linewidth=0.2)
    # It is seen from its lowest corner, so that it hides none of itself.
    corners = np.nan_to_num(heights[[0, -1, -1, 0], [0, 0, -1, -1]], nan=np.inf)
    ax.view_init(24, -125 + 90 * int(corners.argmin()))
    for axis, name in zip(
        (ax.xaxis, ax.yaxis, ax.zaxis),
        (*(result._label(name, 44) for name in axes), _named(result, measure)),
        strict=True,
    ):
        axis.set_label_text(shorten(name, 44), parse_math=False)
        axis.set_major_locator(MaxNLocator(4))
        axis.labelpad = 10
    ax.set_box_aspect(None, zoom=0.86)
    ax.set_title(shorten(result.title, 60), loc="left", parse_math=False)
    shown: Axes = ax
    return shown


def _grid(result: Sweep, measure: str | None) -> tuple[dict[str, Any], dict[str, Any], str]:
    check_kind(result, Sweep, "sweep")
    measure, times = pick_measure(result, measure, list(result)), result.question.given
    axes = {**result.over, **({"time": times} if len(times) > 1 else {})}
    columns = {"value": result.entries, **result.columns}
    return (
        axes,
        {c: x[measure].reshape([*map(len, axes.values())]) for c, x in columns.items()},
        measure,
    )


def _named(result: Sweep, measure: str) -> str:
    times = result.question.given
    how = (
        ", with 95% intervals"
        if "low" in result.columns
        else ", approximate" * ("error" in result.columns)
    )
    width = 40 if quantity_named(measure) else 28
    return result._label(measure, width) + moment_of(result, measure, times) + how


def moment_of(result: Result[Any], measure: str, times: tuple[float, ...]) -> str:
    """The words after a name, if it is of one time."""
    quantity = quantity_named(measure)
    if len(times) != 1 or (quantity and not quantity.needs_time):
        return ""
    return f" {'up to' if quantity and quantity.of else 'at'} {result._moment(times[0])}"
