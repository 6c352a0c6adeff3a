"""Studies: for each kind of question, which replications to run and what to make of them."""

from repairshop.jobs.workers import Workers
from repairshop.options import Options
from repairshop.results import Question, TailQuestion
from repairshop.results.averages import AverageQuestion
from repairshop.sim.studies.averages import AveragesStudy
from repairshop.sim.studies.base import Study
from repairshop.sim.studies.batch_means import BatchStudy
from repairshop.sim.studies.instants import InstantsStudy
from repairshop.sim.studies.occupancy import InstantOccupancyStudy, SteadyOccupancyStudy
from repairshop.sim.studies.outages import OutageStudy
from repairshop.sim.studies.steady import SteadyStudy
from repairshop.sim.studies.tails import SteadyTailStudy, TotalStudy, check_tail
from repairshop.sim.subjects.base import Subject


def study_of(
    subject: Subject, question: Question, options: Options, workers: Workers, *, wary: bool = False
) -> Study:
    """The study that answers a question. A `wary` one checks even a warm-up that it is given."""
    study = _study_of(subject, question, options, workers, wary)
    study.wary = wary
    return study


def check_question(subject: Subject, question: Question, options: Options) -> None:
    """Refuse what a study of a tail would, before any time is spent on its reference."""
    if isinstance(question, TailQuestion):
        check_tail(subject, question, options)


def _study_of(
    subject: Subject, question: Question, options: Options, workers: Workers, wary: bool
) -> Study:
    if isinstance(question, TailQuestion):
        of_tail = SteadyTailStudy if question.is_steady else TotalStudy
        return of_tail(subject, question, options, workers)
    if options.batch_means:
        return BatchStudy(subject, question, options, workers)
    if question.topic == "reliability":
        return OutageStudy(subject, question, options, workers)
    if question.topic == "distribution":
        kind = InstantOccupancyStudy if question.times else SteadyOccupancyStudy
        return kind(subject, question, options, workers)
    if isinstance(question, AverageQuestion):
        return AveragesStudy(subject, question, options, workers)
    if question.times:
        return InstantsStudy(subject, question, options, workers)
    return SteadyStudy(subject, question, options, workers, wary)
