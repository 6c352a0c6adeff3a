"""From the leaders of a search on exact values to a design that `solve` shows to be feasible."""

from typing import NamedTuple

from repairshop.errors import ModelError
from repairshop.experiments.search.judges import Solver, errors_of
from repairshop.experiments.search.landing import land
from repairshop.experiments.search.rules import ON_EQUALITY
from repairshop.model.expressions import Floats
from repairshop.results import Solution


class Solved(NamedTuple):
    point: Floats
    solution: Solution
    known: dict[str, float]
    """The parameters and the measures."""


def solved(judge: Solver, point: Floats) -> Solved:
    """With every check of `solve`."""
    model = judge.family.at(design := judge.problem.design(point))
    solution = judge.solve(model, constants := judge.family.constants(model, design))
    return Solved(point, solution, {**constants, **solution})


def winner(judge: Solver) -> Solved | None:
    """The best design that is feasible when it is solved once more.

    The cheapest has used up the slack that an equality allows for rounding, so it gives that back.
    """
    problem = judge.problem
    for *_, point in sorted(judge.former, key=lambda entry: entry[1]):
        found = solved(judge, point)
        if ways := problem.ways_that_hold(found.known, errors_of(found.solution)):
            if {*ways[0]} & problem.surfaces:
                closer = solved(judge, land(judge, point[None], ways[0])[0])
                if problem.verdict(closer.known, errors_of(closer.solution)):
                    return closer
            return found
    return None


def infeasible(judge: Solver) -> ModelError:
    problem, point = judge.problem, judge.ranked()[0][2]
    known, box = judge.known_at(point)
    miss, cure = problem.nearest_miss(point, known, box), "Widen the ranges, or ease a constraint."
    if problem.verdict(known, box) is None:
        return ModelError(
            f"No design can be shown to meet {problem.wording}, given the errors of the "
            f"approximation. {miss} {cure} Laws of phase type are solved without error."
        )
    if problem.reals and any(map(callable, problem.constraints)):
        cure += f" {ON_EQUALITY}"
    if not problem.reals and any(x.is_equality and x.is_measured for x in problem.limits):
        cure += " A measure seldom equals a number unless a real parameter varies. Try >= or <=."
    return ModelError(
        f"No design is feasible: none of the {judge.evaluations:,} tried meets "
        f"{problem.wording}. {miss} {cure}"
    )
