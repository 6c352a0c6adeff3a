"""`optimize` with several objectives: what it refuses, and the `Front` that it returns."""

from collections.abc import Mapping

import numpy as np

from repairshop.checks import check_whole
from repairshop.errors import OptionError, UnsupportedError
from repairshop.experiments.gate import Gate
from repairshop.experiments.search import pareto
from repairshop.experiments.search.judges import Solver, errors_of
from repairshop.experiments.search.problem import Problem
from repairshop.experiments.search.winner import Solved
from repairshop.model.files.records import RECORD
from repairshop.results.fronts import Front
from repairshop.text import shorten

_MOST_POINTS = 200


def check_front(
    problem: Problem, engine: str, method: str, points: int | None, swarm: Mapping[str, int | None]
) -> None:
    is_front = len(problem.goals) > 1
    if points is not None:
        if not (is_front and problem.reals):
            why = "Here the whole front is found" if is_front else "Here there is one objective"
            raise OptionError(
                "points is the size of a sample of a front, which needs two objectives and a real "
                f"parameter. {why}, so leave it out."
            )
        check_whole("points", points, len(problem.goals), _MOST_POINTS)
    if not is_front:
        return
    if engine != "exact":
        raise UnsupportedError(
            "A front needs the exact engine, since noise would decide which of two close designs "
            "beats the other. On a simulator, keep one objective and make the others constraints, "
            "or sweep the designs."
        )
    if method == "pso" or any(swarm.values()):
        what = 'The method "pso"' if method == "pso" else next(k for k in swarm if swarm[k])
        raise OptionError(f"{what} is for the swarm, which has one objective. Leave it out.")
    if RECORD in (*problem.names, *(goal.name for goal in problem.goals)):
        raise OptionError(f"{RECORD} is a column of every saved table. Give it another name.")
    pareto.check_size(problem)


def front_of(
    judge: Solver, found: list[Solved], gate: Gate | None, notes: list[str], seed: int
) -> Front:
    """The gate checks its ends, which are the best design for each objective."""
    problem, solutions = judge.problem, [x.solution for x in found]
    costs, designs = pareto.costs_of(problem, found), [problem.design(x.point) for x in found]
    names = dict.fromkeys(name for solution in solutions for name in solution)
    notes, warnings = [*notes, *judge.notes], [w for x in solutions for w in x.warnings]
    if gate:
        ends = {int(k): goal for k, goal in zip(costs.argmin(axis=0), problem.goals, strict=True)}
        for k, goal in ends.items():
            gate.check(designs[k], where := f"end with the best {shorten(goal.name, 200)}")
            gate.heed_gaps(where, problem.read, names)
        notes, warnings = notes + gate.notes, gate.warnings + warnings
    if inexact := [name for name in names if any(name in errors_of(x) for x in solutions)]:
        notes.append(
            "The values are approximate, so designs within their errors of each other may be in "
            "the wrong order. Any constraints hold throughout those errors."
        )
    if len(found) == 1:
        notes.append("The objectives do not conflict: one design is the best in all of them.")
    return Front(
        model=judge.family.designs,
        entries={name: np.array([x.get(name, np.nan) for x in solutions]) for name in names},
        errors={name: np.array([x.errors.get(name, 0.0) for x in solutions]) for name in inexact},
        question=problem.needs.question,
        designs=tuple(designs),
        goals={x.name: "minimize" if x.sign > 0 else "maximize" for x in problem.goals},
        objectives={x.name: x.sign * costs[:, k] for k, x in enumerate(problem.goals)},
        complete=not problem.reals,
        evaluations=judge.evaluations,
        method="epsilon-constraint" if problem.reals else "enumeration",
        engine="exact",
        seed=seed,
        checks=gate.reports if gate else {},
        notes=tuple(notes),
        warnings=tuple(dict.fromkeys(warnings)),
    )
