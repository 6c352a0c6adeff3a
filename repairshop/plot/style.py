"""What all plots share. The colours can be told apart with any kind of colour vision."""

import io
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from repairshop.errors import OptionError
from repairshop.text import shorten, show, suggest

EXACT, SIMULATED, WRONG, UNSURE = "0.15", "#0072B2", "#D55E00", "#777777"
SERIES = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#000000")
SHADES = ListedColormap(colormaps["viridis"](np.linspace(0, 0.85, 256)))
DOWN = "#F6D9C5"  # wherever the system is down


def check_kind(result: object, kind: type, function: str) -> None:
    if not isinstance(result, kind):
        raise OptionError(f"This plots what {function} returns, and not a {type(result).__name__}.")


def new_axes(width: float, height: float) -> Axes:
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=(width, height), layout="constrained")[1]


def new_sheet(
    count: int, most_across: int, width: float, height: float, projection: str | None = None
) -> tuple[Figure, list[Any]]:
    """A figure of `count` panels, each of the given size unless the whole would be too small."""
    across = min(count, most_across)
    down = -(-count // across)
    size = max(8, across * width), max(4.2, down * height + 0.8)
    figure = Figure(size, layout="constrained")
    return figure, [
        figure.add_subplot(down, across, i + 1, projection=projection) for i in range(count)
    ]


def picture_of(figure: Any, kind: str = "png", dpi: int = 150) -> bytes:
    """The contents of a picture file. The figure is closed."""
    import matplotlib.pyplot as plt

    picture = io.BytesIO()
    figure.savefig(picture, format=kind, dpi=dpi)
    if figure.canvas.manager:
        plt.close(figure)
    return picture.getvalue()


def quiet_frame(ax: Axes) -> None:
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(color="0.9", linewidth=0.6)
    ax.set_axisbelow(True)


def framed(ax: Axes, result: Any, x: str, y: str) -> Axes:
    ax.set_xlabel(shorten(x, 90), parse_math=False)
    ax.set_ylabel(shorten(y, 60), parse_math=False)
    if result is not None:
        ax.set_title(shorten(result.title, 60), loc="left", parse_math=False)
    quiet_frame(ax)
    return ax


def pick_measure(result: Any, measure: str | None, known: list[str]) -> str:
    """The default is the model's last formula, or else the first that is known."""
    if measure is None:
        formulas = [name for name in getattr(result.model, "formulas", ()) if name in known]
        return formulas[-1] if formulas else known[0]
    if measure not in known:
        raise OptionError(
            f"There is no measure {show(measure)} here. {suggest(str(measure), known)}"
        )
    return measure
