"""Refusing a study that cannot fit `max_events`, instead of running it for hours."""

import copy

from repairshop.errors import TooLargeError
from repairshop.options import MAX_EVENTS, Options
from repairshop.results import Question
from repairshop.sim.processes.clocks import WAY_OUT
from repairshop.sim.subjects.base import Subject

_REPLICATIONS, _PILOTS = 10, 5  # the runs that a cap must leave room for, the scout included


def within_cap(subject: Subject, question: Question, options: Options) -> Subject:
    """Refuse a subject whose runs cost too much to start. Otherwise give its runs their share.

    A cap below the default refuses nothing more: such a study is short, and says if it fell short.
    """
    cap = max(options.max_events, MAX_EVENTS)
    is_steady = question.is_steady
    if options.is_one_fixed_run or (options.replications and (options.horizon or not is_steady)):
        return subject  # the user has said how much to run
    runs = (
        2
        if options.batch_means
        else _PILOTS * is_steady + (0 if options.replications else _REPLICATIONS)
    )
    if (work := runs * subject.size * subject.cost) > cap:
        raise TooLargeError(
            f"The model is too large for the cap: it takes {work:,.0f} events just to start the "
            f"{runs} runs that this study needs, and max_events is {options.max_events:,.0f}. "
            + WAY_OUT
        )
    capped = copy.copy(subject)
    capped.most_work = cap / _REPLICATIONS
    return capped
