"""What a study is made of: findings to set beside the printed figures, and figures to draw."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cache, partial
from importlib import resources
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from repairshop.experiments.optimize import optimize
from repairshop.experiments.sensitivity import sensitivity
from repairshop.experiments.sweep import sweep
from repairshop.model.model import Model
from repairshop.plot.grids import lines
from repairshop.plot.style import EXACT, new_sheet, picture_of
from repairshop.results import Question
from repairshop.results.grids import Sweep
from repairshop.results.reproduced import DIFFERS, MATCHES, NOT_COMPARABLE, Finding

Key = tuple[str, str, str]  # the table, the case and the quantity
Found = tuple[Key, Finding]

_SLACK = 1e-3  # the printed figures have three decimals, and not all of them are rounded


class Drawing(NamedTuple):
    name: str
    caption: str
    png: bytes


Part = Callable[[], Iterable[Found | Drawing]]
"""A piece of a study, which is one job for a worker."""


class Study(NamedTuple):
    source: str
    remarks: Sequence[str]
    parts: Sequence[Part]


@cache
def printed(study: str) -> dict[Key, str]:
    """The figures of a paper, as it prints them. One that is illegible is empty."""
    text = (resources.files("repairshop.reproduction") / "printed.csv").read_text(encoding="utf-8")
    rows = (row for row in csv.DictReader(io.StringIO(text)) if row["study"] == study)
    return {(row["table"], row["case"], row["quantity"]): row["published"] for row in rows}


def cases(study: str) -> list[tuple[str, str]]:
    return list(dict.fromkeys(key[:2] for key in printed(study)))


def values_of(case: str) -> dict[str, float]:
    return {name: float(value) for name, value in (word.split("=") for word in case.split())}


def beside(text: str, computed: float) -> Finding:
    """Our value against a printed one, if there is any."""
    if not text:
        return Finding(None, computed, NOT_COMPARABLE)
    number = float(text) if "." in text else int(text)
    return Finding(number, computed, MATCHES if abs(computed - number) <= _SLACK else DIFFERS)


def stated(claim: str, found: str) -> Finding:
    return Finding(claim, found, MATCHES if claim == found else DIFFERS)


def sign_of(values: Any, words: tuple[str, str] = ("negative", "positive")) -> str:
    values = np.asarray(values)
    return words[0] if (values < 0).all() else words[1] if (values > 0).all() else "mixed"


def trend_of(values: Any) -> str:
    """Along the first axis."""
    return sign_of(np.diff(values, axis=0), ("falls", "rises"))


def optimum(study: str, model: Model, table: str, case: str) -> dict[Key, Finding]:
    """The best design of one case, and the measures there that the paper gives."""
    result = optimize(model.with_parameters(**values_of(case)), validate=False, rng=1, workers=1)
    known = printed(study)
    names = [*result.best, result.goal]
    names += [
        key[2].removeprefix("best ")
        for key in known
        if key[:2] == (table, case) and key[2].startswith("best ")
    ]
    found = {**result, **result.best}
    return {
        (key := (table, case, f"best {name}")): beside(known.get(key, ""), found[name])
        for name in names
    }


def grid(model: Model, over: Mapping[str, Iterable[float]], **options: Any) -> Sweep:
    return sweep(model, over, workers=1, **options)


def slopes(
    model: Model, measure: str, name: str, values: Sequence[float], spares: Sequence[int]
) -> Sweep:
    """The derivative of a measure by a parameter, along it, for some numbers of spares."""
    found = [
        [
            sensitivity(model.with_parameters(**{name: x}, S=s), of=measure, by=name)[
                name, measure
            ].derivative
            for s in spares
        ]
        for x in values
    ]
    return as_sweep({name: values, "S": spares}, f"d {measure} / d {name}", found)


def as_sweep(over: Mapping[str, Sequence[float]], measure: str, values: Any) -> Sweep:
    axes, entries = {name: tuple(x) for name, x in over.items()}, {measure: np.array(values)}
    return Sweep(
        model=None,
        entries=entries,
        question=Question(),
        over=axes,
        columns={},
        problems={},
        engine="exact",
        seed=None,
    )


def curves(name: str, caption: str, shown: Sequence[tuple[Sweep, str]], across: int = 3) -> Drawing:
    """A panel for each sweep and measure."""
    figure, axes = new_sheet(len(shown), across, 11 / across, 2.8)
    for ax, (result, measure) in zip(axes, shown, strict=True):
        lines(result, measure, ax)
        if np.nanmin(result[measure]) < 0 < np.nanmax(result[measure]):
            ax.axhline(0, color=EXACT, linewidth=0.8)
    return drawn(name, caption, figure)


def drawn(name: str, caption: str, figure: Figure) -> Drawing:
    for ax in figure.axes:
        ax.set_title("", loc="left")
    return Drawing(name, caption, picture_of(figure, dpi=110))


def each(
    function: Callable[..., Iterator[Found | Drawing]], arguments: Iterable[Any]
) -> list[Part]:
    return [partial(function, *argument) for argument in arguments]
