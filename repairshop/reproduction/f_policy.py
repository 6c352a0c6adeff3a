"""An F-policy with threshold recovery and working vacations, over time."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from repairshop import plot
from repairshop.analytic.solve import solve
from repairshop.experiments.optimize import optimize
from repairshop.experiments.surrogate import surrogate
from repairshop.model.files.loading import load
from repairshop.model.model import Model, document_of, from_document
from repairshop.plot.style import new_sheet
from repairshop.reproduction import parts
from repairshop.reproduction.parts import Drawing, Found, Study

NAME, TIME = "f-policy", 10
_RATIO = "failed_over_throughput"
_MEASURES = ("failed", "throughput", "repairing", "closed", "breakdown_rate", _RATIO, "cost")
_REPAIR = {"mu_b": (1.5, 2, 2.5, 3)}
_TRENDS: tuple[tuple[Mapping[str, Iterable[float]], str, str], ...] = (
    (_REPAIR, "throughput", "rises"),
    (_REPAIR, "closed", "falls"),
    (_REPAIR, _RATIO, "falls"),
    ({"beta1": (1, 1.5, 2, 3)}, "failed", "falls"),
    ({"M": (10, 12, 15)}, "cost", "rises"),
    *(({name: (1.5, 2, 2.5, 3)}, "cost", "rises") for name in ("mu_b", "mu_b1", "mu_v")),
)


def _model() -> Model:
    """With the paper's waiting time."""
    document = document_of(load(NAME)) or {}
    document["formulas"][_RATIO] = "failed / throughput"
    return from_document(document)


def numbers() -> Iterator[Found]:
    model = _model()
    for machines, reopen in (10, 8), (15, 10), (15, 8):
        solution = solve(model.with_parameters(M=machines, F=reopen), at=TIME, method="runge-kutta")
        for name in _MEASURES:
            yield (
                ("1", f"M={machines} F={reopen} at time {TIME}", name),
                parts.beside("", solution[name]),
            )
    for over, measure, claim in _TRENDS:
        found = parts.trend_of(parts.grid(model, over, at=TIME)[measure])
        yield (
            ("trend", f"more {next(iter(over))}, at time {TIME}", measure),
            parts.stated(claim, found),
        )
    best = optimize(model, validate=False, rng=1, workers=1).best
    assert model.optimize
    inside = any(x.min < best[name] < x.max for name, x in model.optimize.vary.items())
    yield (
        ("trend", "", "cheapest design"),
        parts.stated("on the bounds", "inside" if inside else "on the bounds"),
    )
    for time in (10, 1000):
        trapped = solve(model.with_parameters(q2=3), at=time)["throughput"]
        yield ("trap", f"q2=3 at time {time}", "throughput"), parts.beside("", trapped)


def figures() -> Iterator[Found | Drawing]:
    model = _model()
    result = parts.grid(model, {"mu_b": (1.5, 2, 3)}, at=np.linspace(0.5, 20, 40))
    caption = "The measures over time, for three repair rates."
    yield parts.curves("over-time", caption, [(result, measure) for measure in _MEASURES], across=4)
    figure, axes = new_sheet(4, 2, 5.5, 2.6)
    for i, measure in enumerate(("failed", "throughput")):
        fit = surrogate(model, {"lambda": np.linspace(0.1, 1, 19)}, of=measure, at=TIME, workers=1)
        yield (
            ("ANFIS", f"lambda from 0.1 to 1, at time {TIME}", f"test error of {measure}"),
            parts.beside("", fit.test_rmse),
        )
        plot.surrogate(fit, axes[i])
        plot.memberships(fit, ax=axes[2 + i])
    caption = f"ANFIS on lambda at time {TIME}: two fits, and their membership functions."
    yield parts.drawn("anfis", caption, figure)


STUDY = Study(
    source="A transient study of an F-policy with threshold recovery and working vacations, "
    "International Journal of Mathematical, Engineering and Management Sciences 4(6), "
    "1522-1533, 2019.",
    remarks=(
        "Table 1 cannot be compared, since the paper states neither its time nor its two recovery "
        "thresholds. Those, and the assignment of its rates and costs, are our reading.",
        "With q2 above 1 its equations have a trap that it does not mention: closed, broken, and "
        "with too few machines to start a recovery.",
    ),
    parts=(numbers, figures),
)
