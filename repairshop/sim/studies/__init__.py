"""Studies: for each kind of question, which replications to run and what to make of them."""

from repairshop.jobs.workers import Workers
from repairshop.options import Options
from repairshop.results import Question
from repairshop.sim.studies.base import Study
from repairshop.sim.studies.batch_means import BatchStudy
from repairshop.sim.studies.instants import InstantsStudy
from repairshop.sim.studies.occupancy import InstantOccupancyStudy, SteadyOccupancyStudy
from repairshop.sim.studies.outages import OutageStudy
from repairshop.sim.studies.steady import SteadyStudy
from repairshop.sim.subjects.base import Subject


def study_of(
    subject: Subject, question: Question, options: Options, workers: Workers, *, wary: bool = False
) -> Study:
    """The study that answers a question. A `wary` one checks even a warm-up that it is given."""
    study = _study_of(subject, question, options, workers, wary)
    study.wary = wary
    return study


def _study_of(
    subject: Subject, question: Question, options: Options, workers: Workers, wary: bool
) -> Study:
    if options.batch_means:
        return BatchStudy(subject, question, options, workers)
    if question.topic == "reliability":
        return OutageStudy(subject, question, options, workers)
    if question.topic == "distribution":
        kind = InstantOccupancyStudy if question.times else SteadyOccupancyStudy
        return kind(subject, question, options, workers)
    if question.times:
        return InstantsStudy(subject, question, options, workers)
    return SteadyStudy(subject, question, options, workers, wary)
