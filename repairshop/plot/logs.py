"""What a log says: fitted laws over its Kaplan-Meier curve, and posteriors."""

import warnings
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from repairshop.analytic.laws.quadrature import in_scipy
from repairshop.errors import OptionError
from repairshop.model.expressions import names_in
from repairshop.model.measures.outcomes import main_variable
from repairshop.plot.style import (
    EXACT,
    SERIES,
    SIMULATED,
    WRONG,
    check_kind,
    new_axes,
    new_sheet,
    quiet_frame,
)
from repairshop.results import Fit, Posterior
from repairshop.text import counted, shorten, show, suggest

MOST_PANELS, MOST_STEPS = 12, 2000

_LAWS = ("exponential", "weibull", "lognormal", "gamma", "inverse_gaussian")
_DASHES = ("--", "-", "-.", ":", (0, (6, 1.5, 1, 1.5, 1, 1.5)))


def fit(result: Fit, ax: Axes | None = None) -> Axes:
    """Each law's chance of lasting, over the Kaplan-Meier curve and its 95% band."""
    from scipy import stats  # slow to import, and the other plots do without it

    check_kind(result, Fit, "fit")
    if groups := result.groups:
        raise OptionError(f"Plot one group at a time: result.groups[{show(next(iter(groups)))}].")
    ax, data = ax or new_axes(7, 4.4), result.data[""]
    # Rounding to the width of the picture keeps a large log quick to draw.
    step = data.times.max() / MOST_STEPS
    times = np.ceil(data.times / step) * step if len(data.times) > MOST_STEPS else data.times
    curve: Any = stats.ecdf(stats.CensoredData.right_censored(times, ~data.observed)).sf
    x, y = np.append(0, curve.quantiles), np.append(1, curve.probabilities)
    if (inner := (curve.probabilities > 0) & (curve.probabilities < 1)).any():
        with warnings.catch_warnings(action="ignore"):  # there is no band at 0 or at 1
            band = curve.confidence_interval(method="log-log")
        low, high = band.low.probabilities, band.high.probabilities
        ax.fill_between(x[1:], low, high, where=inner, step="post", color="0.9", linewidth=0)
    ax.step(x, y, where="post", color=EXACT, linewidth=1.2, label="Kaplan-Meier, with 95% band")
    if 0 < len(cut := np.unique(times[~data.observed])) <= 200:
        ax.plot(cut, curve.evaluate(cut), "|", color=EXACT, markersize=7, label="censored")
    grid = np.linspace(0, x[-1], 400)
    for dist, fitted in result.items():
        k, label = _LAWS.index(dist), f"{dist}, AIC +{fitted.aic - result.best.aic:.1f}"
        lasting = in_scipy(fitted.law).sf(grid)
        ax.plot(grid, lasting, color=SERIES[k], linestyle=_DASHES[k], linewidth=1.8, label=label)
    ax.set_xlim(0, 1.02 * x[-1])
    ax.set_ylim(
        max(0, y.min() - 0.6 * (1 - y.min())) - 0.01 * (1 - y.min()), 1 + 0.02 * (1 - y.min())
    )
    ax.set_xlabel("duration" + (f" in {data.unit}" if data.unit else ""))
    ax.set_ylabel("share that lasts longer")
    ax.set_title(result.summary.removesuffix("."), loc="left", fontsize="medium", parse_math=False)
    ax.legend(frameon=False, fontsize="small")
    quiet_frame(ax)
    return ax


def fit_sheet(result: Fit) -> Figure | Axes:
    """A panel for each group."""
    if not (groups := result.groups):
        return fit(result)
    names = list(groups)[:MOST_PANELS]
    figure, panels = new_sheet(len(names), 2 if len(names) < 5 else 3, 5.6, 3.8)
    for name, ax in zip(names, panels, strict=True):
        part = groups[name]
        count = counted(part.observations, "duration")
        title = f"{shorten(name, 30)}: {count}, {part.censored:,} censored"
        fit(part, ax).set_title(title, loc="left", fontsize="medium", parse_math=False)
    if len(names) < len(groups):
        figure.suptitle(f"The first {len(names)} of {len(groups)} groups")
    return figure


def posterior(result: Posterior, name: str = "availability", ax: Axes | None = None) -> Axes:
    """The posterior of one rate or one measure, with its 95% interval."""
    check_kind(result, Posterior, "posterior")
    if name not in result.samples:
        raise OptionError(f"There is no posterior of {show(name)}. {suggest(name, result.samples)}")
    sample = result.samples[name][np.isfinite(result.samples[name])]
    if not len(sample):
        raise OptionError(f"{shorten(name)} has no finite value to draw.")
    ax, entry = ax or new_axes(6, 3.8), result.parameters.get(name) or result[name]
    first, last = np.quantile(sample, [0.002, 0.998])
    if last - first <= 1e-12 * abs(last):
        first, last = first - 0.01 * (abs(first) or 1), last + 0.01 * (abs(last) or 1)
    counts, edges = np.histogram(sample, 45, (first, last))
    ax.stairs(counts / len(sample) / np.diff(edges), edges, fill=True, color=SIMULATED, alpha=0.55)
    ax.axvspan(entry.low, entry.high, color="0.92", zorder=0, label="95% credible interval")
    ax.axvline(entry.value, color=EXACT, label="posterior mean")
    if name in result:
        ax.axvline(result[name].plug_in, color=WRONG, linestyle="--", label="plug-in")
    ax.set_xlabel(result._label(name), parse_math=False)
    ax.set_yticks([])
    ax.set_ylabel("density")
    ax.xaxis.set_major_locator(MaxNLocator(4))
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, fontsize="small")
    return ax


def posterior_sheet(result: Posterior) -> Figure:
    """The rates, the main measures, those in a condition, and the formulas."""
    asked = [name for text in result.probabilities for name in names_in(text)]
    shop = getattr(result.model, "shop", None)
    main = ["availability", main_variable(shop) if shop else next(iter(result))]
    wanted = [*result.parameters, *main, *asked, *result.model.formulas]
    names = [x for x in dict.fromkeys(wanted) if np.isfinite(result.samples.get(x, np.nan)).any()]
    names = names[:MOST_PANELS]
    figure, panels = new_sheet(len(names), 2 if len(names) == 4 else 3, 3.4, 2.3)
    keys: dict[str, Any] = {}
    for name, ax in zip(names, panels, strict=True):
        handles, labels = posterior(result, name, ax).get_legend_handles_labels()
        keys |= dict(zip(labels, handles, strict=True))
        ax.legend().remove()
    figure.legend([*keys.values()], [*keys], loc="outside lower center", ncols=3, frameon=False)
    figure.suptitle(shorten(result.title or "Posteriors", 60), parse_math=False)
    return figure
