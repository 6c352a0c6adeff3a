"""A chain as the papers draw it, and the blocks of its generator."""

import math
import textwrap
from collections import Counter
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle, FancyArrowPatch, Patch, Rectangle
from matplotlib.path import Path

from repairshop.model.expressions import Floats
from repairshop.plot.style import DOWN, EXACT, SERIES, WRONG, check_kind, new_axes
from repairshop.results import Diagram
from repairshop.results.diagrams import FAILED
from repairshop.text import shorten

# Lengths are in inches.
_RADIUS, _ROW, _LETTER = 0.22, 1.15, 0.068
_ALONG = np.linspace(0, 1, 41)[:, None]
_COLOURS = {1: WRONG, 0: "0.3", -1: SERIES[0]}
_INKS = {WRONG: "#8F3F00", "0.3": "black", SERIES[0]: "#004C77"}  # a label is its arrow, darker


def diagram(result: Diagram, ax: Axes | None = None) -> Axes:
    """The states with levels across and modes down, and the rate on each arrow."""
    check_kind(result, Diagram, "diagram")
    longest = max((len(arrow.label) for arrow in result.values()), default=0)
    across = max(1.25, 0.75 + _LETTER * longest) + 0.1 * min(len(result.modes) - 1, 6)
    captions = {
        x: shorten(text, 60).replace(", ", "\n") for x, text in (result.captions or {}).items()
    }
    rows = Counter(node.level for node in result.nodes.values())
    column = {level: i for i, level in enumerate(sorted(rows))}
    spans = {
        (a, b): abs(column[result.nodes[a].level] - column[result.nodes[b].level])
        for a, b in result
    }
    down = _ROW + (0 if captions else 0.4 * min(max([1, *spans.values()]) - 1, 5))  # for long arcs
    at = {}
    for name, node in result.nodes.items():
        row = node.mode - (rows[node.level] - 1) / 2 * bool(captions)
        at[name] = np.array([column[node.level] * (across + 0.8 * bool(captions)), -row * down])
    centres = np.array([*at.values()])
    curves = {(a, b): _curve(at[a], at[b], centres, spans[a, b]) for a, b in result}
    room = np.array([0.9, 0.85] if captions else [0.55, 0.55])
    corners = np.vstack(
        [
            centres - room,
            centres + room,
            *(np.add(x, [0, y]) for x in curves.values() for y in (-0.15, 0.15)),
        ]
    )
    (left, bottom), (right, top) = corners.min(axis=0), corners.max(axis=0)
    modes = [f"{i}: {shorten(x, 90)}".replace(", ", ",\n") for i, x in enumerate(result.modes)]
    modes *= len(modes) > 1
    margin = 0.075 * max((len(line) for x in modes for line in x.split("\n")), default=0)
    ax = ax or new_axes(max(right - left + margin + 0.3, 6), top - bottom + 1.2)

    for name, node in result.nodes.items():
        shown = node.level < result.levels
        if shown:
            fill = "white" if node.up else DOWN
            ax.add_patch(
                Circle(tuple(at[name]), _RADIUS, facecolor=fill, edgecolor=EXACT, zorder=3)
            )
        ax.text(
            at[name][0],
            at[name][1],
            name if shown else result.stub(name),
            ha="center",
            va="center",
            size=9,
            zorder=4,
        )
    taken = [(centre, np.full(2, _RADIUS)) for centre in centres]
    box = {"facecolor": "white", "edgecolor": "none", "pad": 0.6}
    for name, caption in captions.items():
        lines = caption.split("\n")
        half = np.array([_LETTER * max(map(len, lines)) / 2, 0.065 * len(lines)])
        taken.append((place := at[name] - [0, _RADIUS + 0.05 + half[1]], half))
        ax.text(
            place[0],
            place[1],
            caption,
            ha="center",
            va="center",
            size=8,
            bbox=box,
            parse_math=False,
        )
    for (a, b), arrow in sorted(result.items(), key=lambda item: -len(item[1].label)):
        colour = _COLOURS[_direction(result, a, b)]
        line, dashes = curves[a, b], "--" if math.isnan(arrow.rate) else "-"
        ax.plot(*line[:-1].T, color=colour, linewidth=0.9, linestyle=dashes)
        ax.add_patch(
            FancyArrowPatch(
                path=Path(line[-3:]),
                arrowstyle="-|>",
                mutation_scale=10,
                color=colour,
                linewidth=0.5,
            )
        )
        others = [curve for pair, curve in curves.items() if pair != (a, b)]
        place = _label_place(
            line, np.array([_LETTER * len(arrow.label) / 2 + 0.05, 0.085]), taken, others
        )
        ax.text(
            place[0],
            place[1],
            arrow.label,
            ha="center",
            va="center",
            size=8.5,
            color=_INKS[colour],
            bbox=box,
            parse_math=False,
        )

    ax.set(xlim=(left - margin, right), ylim=(bottom, top), aspect="equal", xticks=[], yticks=[])
    for i, mode in enumerate(modes):
        ax.text(left - margin, -i * down, mode, va="center", size=9, parse_math=False)
    ax.spines[:].set_visible(False)
    key = f"{_key(result)}."
    key += " In a shaded one the system is down." * any(
        not result.nodes[x].up for x in result.states
    )
    ax.set_xlabel("\n".join([key, *result.notes]), size=9, loc="left", parse_math=False)
    ax.set_title(_title(result), loc="left", size=11, parse_math=False)
    return ax


def _direction(result: Diagram, source: str, target: str) -> int:
    return int(np.sign(result.nodes[target].level - result.nodes[source].level))


def _key(result: Diagram) -> str:
    if result.captions:
        return f"A level is {result.across}"
    level = "the number failed" if result.across == FAILED else shorten(result.across, 50)
    level_and_mode = f"({level.removeprefix('the ')}, mode)"
    return f"A state is {level_and_mode if len(result.modes) > 1 else level}"


def _curve(start: Floats, end: Floats, centres: Floats, span: int) -> Floats:
    """An arc that bows to its left, as little as keeps it clear of the other states.

    One that spans more levels bows further, so that it passes outside the shorter ones.
    """
    others = centres[(centres != start).any(axis=1) & (centres != end).any(axis=1)]
    left = (end - start)[::-1] * [-1, 1] / np.hypot(*(end - start))
    options = []
    for bow in (0.3, 0.5, 0.7, 0.9, 1.1, -0.5, -0.8):
        middle = (start + end) / 2 + (bow + np.sign(bow) * 0.65 * min(max(span - 1, 0), 6)) * left
        line = (1 - _ALONG) ** 2 * start + 2 * _ALONG * (1 - _ALONG) * middle + _ALONG**2 * end
        room = np.linalg.norm(line[:, None] - others, axis=2).min(initial=_RADIUS + 0.1)
        options.append((room, line))
    line = max(options, key=lambda option: option[0])[1]
    fine = np.column_stack([np.interp(np.linspace(0, 40, 161), range(41), x) for x in line.T])
    outside = np.minimum(*(np.hypot(*(fine - x).T) for x in (start, end))) > _RADIUS
    arc: Floats = fine[outside][::-2][::-1]
    return arc


def _label_place(line: Floats, half: Floats, taken: list[Any], others: list[Floats]) -> Floats:
    """The point near the middle of an arc at which its label covers the least."""
    points = np.concatenate([np.empty((0, 2)), *others])
    centres, halves = (np.array(column) for column in zip(*taken, strict=True))

    def cost(i: int) -> float:
        overlap = (halves + half - abs(centres - line[i])).clip(0).prod(axis=1).sum()
        crossed = (abs(points - line[i]) < half).all(axis=1).sum()
        return float(2000 * overlap + 0.3 * crossed + abs(i / len(line) - 0.5))

    place: Floats = line[min(range(len(line) // 6, len(line) - len(line) // 5), key=cost)]
    taken.append((place, half))
    return place


def blocks(result: Diagram, ax: Axes | None = None) -> Axes:
    """Where the generator has a rate, with rules between the levels."""
    check_kind(result, Diagram, "diagram")
    result.check_markov("generator")
    names = result.states
    number, size = {name: i for i, name in enumerate(names)}, len(names)
    side = min(max(0.5 * size, 4), 9)
    ax = ax or new_axes(side + 1.2, side + 1.6)
    fills = {1: "#F2B891", 0: "#D0D0D0", -1: "#9CCBE8"}
    for (a, b), arrow in result.items():
        if a in number and b in number:
            fill = fills[_direction(result, a, b)]
            ax.add_patch(
                Rectangle((number[b] - 0.5, number[a] - 0.5), 1, 1, color=fill, linewidth=0)
            )
            if size <= 18:
                text = f"{arrow.rate:.3g}"
                ax.text(number[b], number[a], text, ha="center", va="center", size=8)
    for i, name in enumerate(names):
        ax.add_patch(Rectangle((i - 0.5, i - 0.5), 1, 1, color="0.3", linewidth=0))
        if size <= 18:
            out = sum(arrow.rate for (source, _), arrow in result.items() if source == name)
            ax.text(
                i, i, f"−{out:.3g}" if out else "0", ha="center", va="center", size=8, color="white"
            )
        if i and result.nodes[name].level != result.nodes[names[i - 1]].level:
            ax.axhline(i - 0.5, color="0.5", linewidth=0.7)
            ax.axvline(i - 0.5, color="0.5", linewidth=0.7)
    ticks = range(0, size, math.ceil(size / 45))
    ax.set_xticks(ticks, [names[i] for i in ticks], size=8, rotation=90 * (size > 18))
    ax.set_yticks(ticks, [names[i] for i in ticks], size=8)
    ax.set(xlim=(-0.5, size - 0.5), ylim=(size - 0.5, -0.5), aspect="equal")
    modes = "; ".join(f"{i}: {mode}" for i, mode in enumerate(result.modes[:12]))
    if result.captions:
        modes = "; ".join(f"{name}: {result.captions[name]}" for name in names[:12])
    key = textwrap.fill(f"{_key(result)}. {modes * (len(result.modes) != 1)}", int(14 * side))
    plain = len(result.modes) == 1 and result.across == FAILED
    ax.set_xlabel("to state" + f"\n{key}" * (not plain), size=9, parse_math=False)
    ax.set_ylabel("from state", size=9)
    ax.tick_params(length=0)
    words = {1: "one more failed", 0: "same level", -1: "one fewer"}
    if result.across != FAILED or result.model.shop.events:
        words |= {1: "a later level", -1: "an earlier one"}
    keys = [Patch(color=fills[step], label=word) for step, word in words.items()]
    keys.append(Patch(color="0.3", label="minus the rate out"))
    ax.legend(
        handles=keys,
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=4,
        frameon=False,
        borderaxespad=0,
        fontsize=8,
        columnspacing=1,
        handlelength=1,
    )
    ax.set_title(_title(result, int(8 * side)), loc="left", size=11, pad=24, parse_math=False)
    return ax


def _title(result: Diagram, width: int = 60) -> str:
    part = "" if result.whole else f": {result.extent}"
    return shorten(result.title or "The chain", width) + part
