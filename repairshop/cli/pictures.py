"""The picture that `--plot` asks for."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import repairshop as rs
from repairshop.errors import OptionError
from repairshop.text import listing, shorten, show, suggest
from repairshop.writing import check_writable, write_whole

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from repairshop.results import Result

KINDS = (".png", ".svg", ".pdf", ".eps", ".jpg", ".jpeg", ".tif", ".tiff", ".webp")


class Picture:
    """A path and what to draw there. Whatever will not do is refused before the work."""

    def __init__(self, path: Path | None, *keep: Path | None) -> None:
        self.path = path
        self.measures: Sequence[str] = ()
        if path and path.suffix.lower() not in KINDS:
            endings = listing(KINDS, "or")
            raise OptionError(f"--plot is {shorten(str(path))}. It must end in {endings}.")
        if path:
            check_writable(path, *keep)

    def of_curves(
        self,
        at: object,
        draw: Sequence[str] | None,
        known: Sequence[str] | None,
        *,
        only: bool = True,
    ) -> "Picture":
        """Choose among the `known` curves. `only` says that nothing else could be drawn."""
        if self.path and only and not at:
            raise OptionError(
                "--plot draws values over time, so it needs --at, as in --at 0:10:21."
            )
        if draw and not (self.path and at):
            raise OptionError("--draw chooses among the curves, so it needs --plot and --at.")
        for name in draw or ():
            if known is not None and name not in known:
                hint = suggest(name, known)
                raise OptionError(f"--draw is {show(name)}, which has no curve here. {hint}")
        self.measures = draw or ()
        return self

    def save(self, result: "Result[Any]", *, blocks: bool = False) -> None:
        """`blocks` draws the generator of a diagram, and not its states."""
        if not self.path:
            return
        import matplotlib

        matplotlib.use("agg")
        from repairshop.plot.style import picture_of

        figure = self._draw(result, blocks).figure
        write_whole(self.path, picture_of(figure, self.path.suffix[1:].lower()))

    def _draw(self, result: "Result[Any]", blocks: bool) -> "Axes | Figure":
        from repairshop import plot
        from repairshop.plot.curves import panels
        from repairshop.plot.logs import fit_sheet, posterior_sheet
        from repairshop.plot.surrogates import surrogate_sheet

        if result.question.topic == "tail":
            return plot.tail(result)
        match result:
            case rs.Trace():
                return plot.trace(result)
            case rs.Diagram():
                return (plot.blocks if blocks else plot.diagram)(result)
            case rs.Fit():
                return fit_sheet(result)
            case rs.Posterior():
                return posterior_sheet(result)
            case rs.Optimum():
                return plot.convergence(result)
            case rs.Front():
                return plot.front(result)
            case rs.Sensitivity():
                return plot.tornado(result)
            case rs.Surrogate():
                return surrogate_sheet(result)
            case rs.Sweep():
                is_wide = len(result.over) == 2 and min(map(len, result.over.values())) > 6
                is_surface = is_wide and len(result.question.given) < 2
                return plot.surface(result) if is_surface else plot.lines(result)
            case rs.Validation(at=None):
                return plot.validation(result)
        if result.question.topic == "distribution":
            return plot.distribution(result)
        return panels(result, self.measures)
