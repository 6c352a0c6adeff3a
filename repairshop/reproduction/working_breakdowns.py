"""Retrials with working breakdowns under an N-policy."""

from collections.abc import Iterator

import numpy as np

from repairshop.model.files.loading import load
from repairshop.reproduction import parts
from repairshop.reproduction.parts import Drawing, Found, Study

NAME = "working-breakdowns"
_SERIES = {  # the base case is printed once, under N
    "N": (("1", "N=3"), ("1", "N=5"), ("1", "N=10")),
    "alpha": (("4", "alpha=1.0"), ("4", "alpha=2.5")),
    "beta": (("5", "beta=2.0"), ("5", "beta=4.0")),
}
_UNPRINTED = {"lambda": (0.1, 0.15, 0.2), "theta": (0.05, 0.1, 0.15), "gamma": (0.2, 0.3, 0.5)}
_SLOPES = {
    "lambda": (0.15, 0.5, "negative"),
    "alpha": (0.1, 3, "negative"),
    "theta": (0.01, 0.15, "negative"),
    "mu1": (1.5, 3, "positive"),
    "beta": (0.1, 3, "positive"),
    "gamma": (0.1, 1, "positive"),
}


def printed_optima(name: str) -> Iterator[Found]:
    profits = []
    for table, case in _SERIES[name]:
        found = parts.optimum(NAME, load(NAME), table, case)
        profits.append(found[table, case, "best profit"][:2])
        yield from found.items()
    yield (
        ("trend", f"more {name}", "best profit"),
        parts.stated(*map(parts.trend_of, np.array(profits, float).T)),
    )


def other_optima(name: str) -> Iterator[Found]:
    for value in _UNPRINTED[name]:
        yield from parts.optimum(NAME, load(NAME), name, f"{name}={value}").items()


def derivatives() -> Iterator[Found | Drawing]:
    model, shown = load(NAME).with_parameters(mu1=3, mu2=1.5, gamma=0.5), []
    for name, (low, high, claim) in _SLOPES.items():
        result = parts.slopes(model, "profit", name, np.linspace(low, high, 13).tolist(), (3, 6, 9))
        [(measure, values)] = result.items()
        shown.append((result, measure))
        yield (
            ("trend", f"{name} from {low} to {high}", measure),
            parts.stated(claim, parts.sign_of(values)),
        )
    caption = (
        "Figures 2 to 7: the derivatives of the profit, around mu1 = 3, mu2 = 1.5, gamma = 0.5."
    )
    yield parts.curves("figures-2-7", caption, shown)


STUDY = Study(
    source='Kuo-Hsiung Wang, Jinting Wang, Cheng-Dar Liou and Xuelu Zhang, "Particle Swarm '
    "Optimization to the Retrial Machine Repair Problem with Working Breakdowns under "
    'the N Policy", '
    "Queueing Models and Service Management 2(1), 2019.",
    remarks=(
        "The paper's formula pays revenue on failed machines and miscounts the one in "
        "repair, though "
        "its text pays on operating ones. The model follows the text. No known reading gives the "
        "printed profits.",
        "The printed best S, and the tables for lambda, theta and gamma, were not available. The "
        "values in those three tables are our own choice.",
    ),
    parts=(
        *parts.each(printed_optima, zip(_SERIES)),
        *parts.each(other_optima, zip(_UNPRINTED)),
        derivatives,
    ),
)
