"""The course of an optimizer, a tornado of elasticities, grids, and a surrogate."""

import itertools
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from repairshop.errors import OptionError
from repairshop.plot.style import EXACT, SERIES, SIMULATED, WRONG, new_axes, quiet_frame
from repairshop.results.grids import Surrogate, Sweep
from repairshop.results.optimum import Optimum
from repairshop.results.slopes import Sensitivity
from repairshop.text import shorten, show, suggest

MOST_BARS = 30

_SHADES = ListedColormap(colormaps["viridis"](np.linspace(0, 0.85, 256)))


def convergence(result: Optimum, ax: Axes | None = None) -> Axes:
    """The best objective so far: by iteration for each swarm, or else by evaluation."""
    _check(result, Optimum, "optimize")
    ax = ax or new_axes(7, 4.2)
    for number, course in enumerate(result.swarms):
        style: dict[str, Any] = {
            "color": SIMULATED,
            "alpha": 0.7,
            "label": None if number else "each swarm's best",
        }
        ax.step(range(1, len(course) + 1), course, where="post", **style)
    if not result.swarms:
        counts, values = zip(
            *result.history, (result.evaluations, result.history[-1][1]), strict=True
        )
        ax.step(counts, values, where="post", color=SIMULATED, label="best so far")
    ax.axhline(
        result.objective,
        color=EXACT,
        linestyle="--",
        linewidth=1,
        label=f"result: {result.objective:.6g}",
    )
    ax.set_xscale("log")
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.legend(frameon=False)
    return _framed(ax, result, "iteration" if result.swarms else "evaluations", result.goal)


def tornado(result: Sensitivity, measure: str | None = None, ax: Axes | None = None) -> Axes:
    """The elasticities of one measure, the largest first. The default is the last formula."""
    _check(result, Sensitivity, "sensitivity")
    measure = _measure(result, measure, [m for _, m in result])
    slopes = {name: x.elasticity for (name, m), x in result.items() if m == measure}
    if np.isnan([*slopes.values()]).all():
        raise OptionError(f"{shorten(measure)} is 0 or undefined, and so has no elasticity.")
    names = sorted(slopes, key=lambda name: -abs(np.nan_to_num(slopes[name])))[:MOST_BARS]
    values = np.nan_to_num([slopes[name] for name in names])
    ax = ax or new_axes(7, 1.5 + 0.32 * len(names))
    bars = ax.barh(
        range(len(names)), values, 0.7, color=[WRONG if x > 0 else SIMULATED for x in values]
    )
    ax.bar_label(bars, [f"{x:+.2g}".replace("-", "−") for x in values], padding=3, fontsize="small")
    ax.set_yticks(range(len(names)), [shorten(name, 24) for name in names], parse_math=False)
    reach = 1.25 * abs(values).max() or 1
    ax.set(xlim=(-reach, reach), ylim=(len(names) - 0.4, -0.6))
    ax.axvline(0, color=EXACT, linewidth=1)
    cut = f" (the largest {len(names)})" * (len(slopes) > len(names))
    return _framed(
        ax, result, f"% change of {shorten(measure, 28)} for 1% more of the parameter{cut}", ""
    )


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
        ScalarMappable(Normalize(min(settings)[0], max(settings)[0]), _SHADES)
        if len(settings) > 12
        else None
    )
    for i, setting in enumerate(settings):
        label = ", ".join(
            f"{shorten(n, 16)} = {v:.4g}" for n, v in zip(others, setting, strict=True)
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
            shorten(next(iter(others)), 28), parse_math=False
        )
    elif others:
        for text in ax.legend(frameon=False, fontsize="small").get_texts():
            text.set_parse_math(False)
    ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10], integer=not (x % 1).any()))
    return _framed(ax, result, along, _named(result, measure))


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
        (ax.xaxis, ax.yaxis, ax.zaxis), (*axes, _named(result, measure)), strict=True
    ):
        axis.set_label_text(shorten(name, 44), parse_math=False)
        axis.set_major_locator(MaxNLocator(4))
        axis.labelpad = 10
    ax.set_box_aspect(None, zoom=0.86)
    ax.set_title(shorten(result.title, 60), loc="left", parse_math=False)
    shown: Axes = ax
    return shown


def memberships(result: Surrogate, name: str | None = None, ax: Axes | None = None) -> Axes:
    """The trained membership functions of one input. The default is the first."""
    _check(result, Surrogate, "surrogate")
    if name is not None and name not in result.inputs:
        raise OptionError(f"There is no input {show(name)}. {suggest(str(name), result.inputs)}")
    i, ax = result.inputs.index(name or result.inputs[0]), ax or new_axes(7, 3.2)
    known = np.array([row[result.inputs[i]] for row in result.rows], float)
    x = np.linspace(np.min(known), np.max(known), 300)
    for k, (centre, width) in enumerate(zip(result.centres[i], result.widths[i], strict=True)):
        ax.plot(x, np.exp(-0.5 * ((x - centre) / width) ** 2), color=SERIES[k % len(SERIES)])
    return _framed(ax, None, result.inputs[i], "membership")


def surrogate(result: Surrogate, ax: Axes | None = None) -> Axes:
    """The prediction through the exact values; or with several inputs, against them."""
    _check(result, Surrogate, "surrogate")
    ax, frame, single = ax or new_axes(7, 4.2), result.to_frame(), len(result.inputs) == 1
    across = result.inputs[0] if single else "exact"
    x = np.linspace(frame[across].min(), frame[across].max(), 300)
    ax.plot(
        x,
        result(**{across: x}) if single else x,
        color=EXACT,
        linewidth=1,
        label="predicted" if single else "equal",
    )
    for use, marker, colour in ("training", "o", SIMULATED), ("test", "x", WRONG):
        some = frame[frame["use"] == use]
        label = f"exact, for {use}" if single else use
        ax.plot(
            some[across],
            some["exact" if single else "predicted"],
            marker,
            color=colour,
            markersize=4,
            label=label,
        )
    ax.legend(
        frameon=False, title=f"test error {result.test_rmse:.2g}, spline {result.spline_rmse:.2g}"
    )
    labels = (across, result.of) if single else (f"exact {result.of}", "predicted")
    return _framed(ax, result, *labels)


def surrogate_sheet(result: Surrogate) -> Figure:
    """The fit, above the membership functions of each input."""
    import matplotlib.pyplot as plt

    count = len(result.inputs)
    figure = plt.figure(figsize=(max(7, 3 * count), 6.6), layout="constrained")
    grid = figure.add_gridspec(2, count, height_ratios=[2, 1])
    surrogate(result, figure.add_subplot(grid[0, :]))
    for i, name in enumerate(result.inputs):
        memberships(result, name, figure.add_subplot(grid[1, i]))
    return figure


def _check(result: object, kind: type, function: str) -> None:
    if not isinstance(result, kind):
        raise OptionError(f"This plots what {function} returns, and not a {type(result).__name__}.")


def _measure(result: Any, measure: str | None, known: list[str]) -> str:
    if measure is None:
        formulas = [name for name in getattr(result.model, "formulas", ()) if name in known]
        return formulas[-1] if formulas else known[0]
    if measure not in known:
        raise OptionError(
            f"There is no measure {show(measure)} here. {suggest(str(measure), known)}"
        )
    return measure


def _grid(result: Sweep, measure: str | None) -> tuple[dict[str, Any], dict[str, Any], str]:
    _check(result, Sweep, "sweep")
    measure, times = _measure(result, measure, list(result)), result.question.given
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
    return shorten(measure, 28) + (f" at time {times[0]:g}" if len(times) == 1 else "") + how


def _framed(ax: Axes, result: Any, x: str, y: str) -> Axes:
    ax.set_xlabel(shorten(x, 90), parse_math=False)
    ax.set_ylabel(shorten(y, 60), parse_math=False)
    if result is not None:
        ax.set_title(shorten(result.title, 60), loc="left", parse_math=False)
    quiet_frame(ax)
    return ax
