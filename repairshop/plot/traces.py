"""One run as a timeline."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from repairshop.plot.style import DOWN, EXACT, check_kind, new_axes, quiet_frame
from repairshop.results import Trace
from repairshop.text import shorten

MOST_LANES = 40

# A colour and a hatch for each, so that the two rows of keys never share a look.
_PLACES = {
    "operating": ("#56B4E9", ""),
    "standby": ("#DDDDDD", ""),
    "waiting": ("#E69F00", ""),
    "in orbit": ("#E69F00", ""),
    "in repair": ("#003F63", ""),
    "rebooting": ("#CC79A7", "xxx"),
}
_MODES = {
    "idle": ("#FFFFFF", ""),
    "busy": ("#777777", ""),
    "rushing": ("#222222", ""),
    "broken": ("#D55E00", "///"),
    "recovering": ("#F0E442", "///"),
    "dormant": ("#FFFFFF", "..."),
    "on vacation": ("#009E73", "..."),
    "closed": ("#009E73", "\\\\\\"),
    "rebooting": _PLACES["rebooting"],
}


def trace(result: Trace, ax: Axes | None = None) -> Axes:
    """A lane for each machine and one for the station's mode, above the path of `failed`."""
    check_kind(result, Trace, "trace")
    lanes, steps = dict(list(result.lanes.items())[:MOST_LANES]), list(result.values())
    top = 0.2 * len(lanes) + 0.45  # inches
    ax = ax or new_axes(9, top + 2.6)
    split = 1.5 / (top + 1.5)
    above, below = (
        ax.inset_axes((0, split + 0.02, 1, 0.98 - split)),
        ax.inset_axes((0, 0, 1, split)),
    )
    above.sharex(below)
    ax.set_axis_off()

    keys: dict[str, Any] = {}
    for row, lane in enumerate(lanes.values()):
        keys |= _lane(above, row, lane, result.horizon, _PLACES)
    keys = {name: keys[name] for name in _PLACES if name in keys}
    modes = _lane(
        above, len(lanes) + 0.6, [(x.time, x.mode) for x in steps], result.horizon, _MODES
    )
    keys |= {
        f"station {name}": modes[name] for name in _MODES if name in modes and name not in keys
    }
    names = [*(shorten(name, 24) for name in lanes), "station"]
    above.set_yticks([*range(len(lanes)), len(lanes) + 0.6], names, parse_math=False, size="small")
    above.set_ylim(len(lanes) + 1.2, -0.6)
    above.tick_params(length=0, labelbottom=False)
    above.spines[:].set_visible(False)

    times, failed = [*(x.time for x in steps), result.horizon], [x.failed for x in steps]
    below.step(times, [*failed, failed[-1]], where="post", color=EXACT, linewidth=1.3)
    if outages := _spans([(x.time, str(x.up)) for x in steps], result.horizon).get("0"):
        below.broken_barh(
            outages, (0, 1), transform=below.get_xaxis_transform(), color=DOWN, linewidth=0
        )
        keys["system down"] = Patch(color=DOWN)
    below.set(
        xlim=(0, result.horizon), ylim=(-0.2, max(failed) + 0.6), xlabel="time", ylabel="failed"
    )
    below.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    quiet_frame(below)

    ax.legend([*keys.values()], [*keys], loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)
    cut = f", the first {len(lanes)} machines" * (len(lanes) < len(result.lanes))
    title = f"{shorten(result.title or 'One run', 55)}: seed {result.seed}{cut}"
    ax.set_title(title, loc="left", parse_math=False)
    return ax


def _spans(
    changes: Sequence[tuple[float, str]], end: float
) -> dict[str, list[tuple[float, float]]]:
    """The start and the length of each stay, by what it was."""
    news = [now for i, now in enumerate(changes) if not i or now[1] != changes[i - 1][1]]
    spans = defaultdict(list)
    for (time, what), until in zip(news, [*(time for time, _ in news[1:]), end], strict=True):
        spans[what].append((time, until - time))
    return spans


def _lane(
    ax: Axes,
    row: float,
    changes: Sequence[tuple[float, str]],
    end: float,
    looks: dict[str, tuple[str, str]],
) -> dict[str, Patch]:
    """Modes that hold together share the height of the lane."""
    keys = {}
    for what, spans in _spans(changes, end).items():
        parts = what.split(", ")
        for i, part in enumerate(parts):
            colour, hatch = looks[part]
            style: Any = {"facecolor": colour, "hatch": hatch, "edgecolor": "0.25"}
            style["linewidth"] = 0.4 if looks is _MODES else 0
            ax.broken_barh(spans, (row - 0.4 + 0.8 * i / len(parts), 0.8 / len(parts)), **style)
            keys[part] = Patch(**style)
    return keys
