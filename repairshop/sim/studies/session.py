"""From the arguments of a public function to its options, its workers and its checkpoint."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import fields
from typing import Any

from repairshop.errors import OptionError
from repairshop.jobs.checkpoint import Checkpoint, as_folder, saved_seed
from repairshop.jobs.executors import connect
from repairshop.jobs.workers import Workers
from repairshop.model.calendar.durations import in_unit
from repairshop.model.model import unit_of
from repairshop.options import TIMES, Options
from repairshop.results import Question, TailQuestion
from repairshop.sim.conventions.streams import seed_from
from repairshop.sim.studies.cap import within_cap
from repairshop.sim.subjects.base import Subject


def options_of(arguments: Mapping[str, Any], model: object = None) -> Options:
    """What is not among the arguments has its default. A checkpoint's seed serves if none is."""
    given = {x.name: arguments[x.name] for x in fields(Options) if x.name in arguments}
    given |= {key: in_unit(key, given[key], unit_of(model)) for key in TIMES if key in given}
    rng = arguments.get("rng")
    if rng is None and given.get("checkpoint") is not None:
        rng = saved_seed(as_folder(given["checkpoint"]))
    return Options(**given, seed=seed_from(rng))


def working(
    options: Options, question: Question, subjects: Sequence[Subject], task: str, **settings: Any
) -> AbstractContextManager[Workers]:
    """`task` and `settings` are whatever else tells this study from another."""
    if options.batch_means and task != "calibrate":
        for name in ("executor", "checkpoint"):
            if getattr(options, name) is not None:
                raise OptionError(
                    f"batch_means makes one long run, which has no parts for the {name}. Leave out "
                    "one of the two."
                )
    for subject in subjects:  # before a validation spends any time on its reference
        within_cap(subject, question, options)
    study: dict[str, Any] = {
        "task": task,
        "models": [subject.digest for subject in subjects] if options.checkpoint else [],
        "question": question.topic,
        "of": question.heads[0] if question.topic == "distribution" else None,
        "at": question.times or None,
    }
    if isinstance(question, TailQuestion):
        study |= {key: getattr(question, key) for key in ("of", "beyond", "quantiles", "within")}
    return workers_for(options, study | options.settings | settings)


@contextmanager
def workers_for(options: Options, study: Mapping[str, Any] = {}) -> Iterator[Workers]:
    """`study` is all that a checkpoint must agree on."""
    with ExitStack() as stack:
        executor, store = None, None
        if options.executor is not None:
            executor = connect(options.executor, stack)
        if options.checkpoint is not None:
            given = {key: value for key, value in study.items() if value is not None}
            store = Checkpoint(as_folder(options.checkpoint), given, stack)
        workers = Workers(options.workers, options.progress, executor=executor, store=store)
        yield stack.enter_context(workers)
