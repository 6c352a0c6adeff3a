"""The course of an optimizer."""

from typing import Any

from matplotlib.axes import Axes

from repairshop.plot.style import (
    EXACT,
    SIMULATED,
    check_kind,
    framed,
    new_axes,
)
from repairshop.results.optimum import Optimum


def convergence(result: Optimum, ax: Axes | None = None) -> Axes:
    """The best objective so far: by iteration for each swarm, or else by evaluation."""
    check_kind(result, Optimum, "optimize")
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
    goal = result._label(result.goal, 60)
    return framed(ax, result, "iteration" if result.swarms else "evaluations", goal)
