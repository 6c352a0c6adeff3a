"""What all plots share. The colours can be told apart with any kind of colour vision."""

import io
from typing import Any

from matplotlib.axes import Axes

EXACT, SIMULATED, WRONG, UNSURE = "0.15", "#0072B2", "#D55E00", "#777777"
SERIES = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#000000")


def new_axes(width: float, height: float) -> Axes:
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=(width, height), layout="constrained")[1]


def new_sheet(count: int, most_across: int, width: float, height: float) -> list[Axes]:
    """A figure of `count` panels, each of the given size."""
    import matplotlib.pyplot as plt

    across = min(count, most_across)
    down = -(-count // across)
    size = max(7, across * width), down * height + 0.8
    panels = plt.subplots(down, across, figsize=size, layout="constrained", squeeze=False)[1]
    for ax in panels.flat[count:]:
        ax.remove()
    return list(panels.flat[:count])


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
