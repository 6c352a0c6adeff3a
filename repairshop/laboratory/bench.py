"""What the lab shows for a model, as pieces of HTML."""

from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from typing import TypeVar

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from repairshop import plot
from repairshop.analytic.solve import solve
from repairshop.errors import RepairShopError
from repairshop.model.measures.outcomes import main_variable
from repairshop.model.model import Model
from repairshop.plot.style import EXACT, SIMULATED, picture_of, quiet_frame
from repairshop.plot.traces import MOST_LANES
from repairshop.questions.distribution import distribution
from repairshop.results import Simulation, Solution
from repairshop.results.tables import number_text
from repairshop.sim.simulate import simulate
from repairshop.sim.trace import trace
from repairshop.views.pages import escape, figure, table, tag

MAX_STATES = 200_000
EFFORTS = (5_000, 15_000, 45_000, 135_000)  # events: few enough to follow a slider

STYLE = """<style>
.lab table { border-collapse: collapse; font-size: 0.85rem; font-variant-numeric: tabular-nums }
.lab th, .lab td { padding: 0.1rem 0.7rem; text-align: left; border-bottom: 1px solid #8884 }
.lab figcaption, .lab small { font-size: 0.8rem; opacity: 0.8 } .lab img { max-width: 100% }
.lab figure { margin-bottom: 1rem } .lab h1 { font-size: 1.6rem; font-weight: 700 }
.lab h2 { font-size: 1.15rem; font-weight: 600; margin: 0.6rem 0 } .lab b { font-size: 1.5rem }
.lab [role=alert] { border-left: 4px solid #D55E00; background: #D55E0018; padding: 0.7rem }
</style>"""

T = TypeVar("T")


def attempt(work: Callable[[], T]) -> tuple[T | None, str]:
    """The result; or else none, and the message that the command line would print."""
    try:
        return work(), ""
    except RepairShopError as error:
        return None, panel(f"<p role=alert>error: {escape(str(error))}</p>")


def panel(*parts: str) -> str:
    return f"<div class=lab>{''.join(parts)}</div>"


def solved(model: Model) -> Solution:
    return solve(model, max_states=MAX_STATES)


def headline(model: Model) -> str:
    """The measure that is shown large, and simulated first."""
    return "availability" if model.shop.has_up else main_variable(model.shop)


def measures(solution: Solution) -> str:
    lines = "<br>".join(map(escape, [*solution.footer, *solution.warnings]))
    name = headline(solution.model)
    return panel(
        tag("h2", "Exact measures" if solution.exact else "Approximate measures"),
        f"<p>{escape(name)} <b id=headline>{number_text(solution[name])}</b></p>",
        table(solution._for_people(solution.rows)),
        f"<small>{lines}</small>",
    )


@lru_cache(8)
def simulations(model: Model, seed: int) -> list[Simulation]:
    plain = partial(simulate, model, rng=seed, precision=1e-4, rare="off", workers=1)
    return [plain(max_events=events) for events in EFFORTS]


def closing_in(runs: Sequence[Simulation], solution: Solution | None, name: str) -> str:
    ax, events = _axes(8.5, 2.8), [max(run.events, 1) for run in runs]
    values, lows, highs = zip(*(run[name] for run in runs), strict=True)
    ax.vlines(events, lows, highs, color=SIMULATED, linewidth=2)
    ax.plot(events, values, "o", color=SIMULATED, label="SimPy, with 95% intervals")
    if solution:
        ax.axhline(solution[name], color=EXACT, label="exact" if solution.exact else "approximate")
    ax.set(xscale="log", xlabel="events simulated")
    ax.set_xticks(events, [f"{n:,}" for n in events])
    ax.minorticks_off()
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.set_ylabel(runs[0]._label(name, 30), parse_math=False)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, frameon=False, borderaxespad=0)
    quiet_frame(ax)
    caption = "Each interval is from a longer study than the one before. About one in 20 misses."
    return _shown(ax, caption)


def pictures(model: Model, seed: int, *, solvable: bool) -> str:
    parts = [attempt(lambda: _shares(model))] if solvable else []
    parts.append(attempt(lambda: _sample_path(model, seed)))
    return "".join(picture or error for picture, error in parts)


def _shares(model: Model) -> str:
    ax = plot.distribution(distribution(model, max_states=MAX_STATES), _axes(8.5, 2.3))
    ax.set_title("", loc="left")
    what = (
        "number of machines failed"
        if model.shop.machines
        else f"value of {main_variable(model.shop)}"
    )
    return _shown(ax, f"The share of time with each {what}.")


def _sample_path(model: Model, seed: int) -> str:
    ax = plot.trace(
        trace(model, events=80, rng=seed), _axes(8.5, 2.2 + 0.15 * min(model.shop.size, MOST_LANES))
    )
    return _shown(ax, "The first 80 events of one SimPy run.")


def _axes(width: float, height: float) -> Axes:
    """Each visitor's page has a thread of its own, and pyplot is not made for threads."""
    return Figure((width, height), layout="constrained").add_subplot()


def _shown(ax: Axes, caption: str) -> str:
    return panel(figure(picture_of(ax.figure, dpi=110), caption))
