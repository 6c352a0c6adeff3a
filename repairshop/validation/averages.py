"""The averages since time 0, exact against simulated."""

from collections.abc import Collection
from typing import Any

from repairshop.analytic.settings import Settings
from repairshop.analytic.solve import solve_with
from repairshop.results import At, Question, Validation
from repairshop.results.averages import AverageQuestion
from repairshop.sim.studies import study_of
from repairshop.sim.studies.session import options_of, working
from repairshop.sim.subjects import as_subject
from repairshop.validation.judging import judge
from repairshop.validation.reference import Reference
from repairshop.validation.request import sides_of

_TOLERANCE = 0.05
_NOTE = "Each value is an average since time 0."


def validate_averages(
    model: Any,
    of: Collection[str],
    at: float,
    *,
    max_states: int,
    against: Any = None,
    **arguments: Any,
) -> Validation | None:
    """As `validate`, for those of some measures that both sides have, or None if they share none.

    `arguments` are the options of the simulation.
    """
    options, question = options_of(arguments, model), AverageQuestion(at=at)
    simulated, solved = sides_of(model, against)
    subject = as_subject(simulated)
    solution = solve_with(solved or simulated, Question(at=at), Settings(max_states=max_states))
    shared = [name for name in of if name in subject.instant_kinds]
    values, errors = (
        {At(name, at): column[name] for name in shared if name in column}
        for column in (solution.average, solution.average_errors)
    )
    if not values:
        return None
    reference = Reference(question, values, errors, solution, [])
    with working(options, question, [subject], "validate averages") as pool:
        study = study_of(subject, question, options, pool, wary=True)
        rows, errors, report = judge(study, reference, _TOLERANCE)
    report["notes"] = (_NOTE, *report["notes"])
    return Validation(
        model=subject.model,
        entries=question.gather(rows),
        tolerance=_TOLERANCE,
        reference=solution.model,
        solution=solution,
        method=solution.method,
        errors=question.gather(errors),
        **report,
    )
