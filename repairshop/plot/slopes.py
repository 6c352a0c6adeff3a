"""A tornado of elasticities."""

import numpy as np
from matplotlib.axes import Axes

from repairshop.errors import OptionError
from repairshop.plot.grids import moment_of
from repairshop.plot.style import (
    EXACT,
    SIMULATED,
    WRONG,
    check_kind,
    framed,
    new_axes,
    pick_measure,
)
from repairshop.results.slopes import Sensitivity
from repairshop.text import shorten

MOST_BARS = 30


def tornado(result: Sensitivity, measure: str | None = None, ax: Axes | None = None) -> Axes:
    """The elasticities of one measure, the largest first. The default is the last formula."""
    check_kind(result, Sensitivity, "sensitivity")
    measure = pick_measure(result, measure, [m for _, m in result])
    slopes = {name: x.elasticity for (name, m), x in result.items() if m == measure}
    if np.isnan([*slopes.values()]).all():
        raise OptionError(
            f"{shorten(measure)} has no elasticity: it is 0 or undefined, or has a kink."
        )
    names = sorted(slopes, key=lambda name: -abs(np.nan_to_num(slopes[name])))[:MOST_BARS]
    values = np.nan_to_num([slopes[name] for name in names])
    ax = ax or new_axes(7, 1.5 + 0.32 * len(names))
    bars = ax.barh(
        range(len(names)), values, 0.7, color=[WRONG if x > 0 else SIMULATED for x in values]
    )
    none = {name: "kink or jump" for name, m in result.one_sided if m == measure}
    labels = [
        none.get(name, "undefined") if np.isnan(slopes[name]) else f"{slopes[name]:+.2g}"
        for name in names
    ]
    ax.bar_label(bars, [text.replace("-", "−") for text in labels], padding=3, fontsize="small")
    ax.set_yticks(range(len(names)), [shorten(name, 24) for name in names], parse_math=False)
    reach = 1.25 * abs(values).max() or 1
    ax.set(xlim=(-reach, reach), ylim=(len(names) - 0.4, -0.6))
    ax.axvline(0, color=EXACT, linewidth=1)
    cut = f" (the largest {len(names)})" * (len(slopes) > len(names))
    what = shorten(measure, 36) + moment_of(result, measure, result.solution.question.given)
    words = "% change of {} for 1% more of the parameter" if len(what) < 40 else "elasticity of {}"
    return framed(ax, result, words.format(what) + cut, "")
