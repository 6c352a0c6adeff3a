"""Cutting runs into whole periods, for a subject that has shifts.

In the long run such a subject is alike in every period, though not within one. So the mean over
whole periods has no bias, wherever they start, and the mean over any other stretch has.
"""

import math

from repairshop.errors import OptionError, TooLargeError
from repairshop.options import MAX_EVENTS, Options
from repairshop.sim.conventions.firing_order import SAME_INSTANT, just_after
from repairshop.sim.subjects.base import Pace, Subject

# A change of shift against another event: in making a run long enough, and toward the cap.
_WORTH, _CHARGE = 0.1, 0.25


def whole_periods(subject: Subject, length: float, least: int = 1) -> float:
    """A length, cut to a whole number of periods, but to no fewer than `least`."""
    if not subject.calendar:
        return length
    period = subject.calendar.period
    return period * max(least, math.floor(length / period * (1 + SAME_INSTANT)))


def evenly_binned(subject: Subject, length: float, bins: int) -> float:
    """A length, cut so that each half and each bin is whole periods, or each period whole bins."""
    if not subject.calendar or length < 2 * subject.calendar.period:
        return length
    count = round(whole_periods(subject, length) / subject.calendar.period)
    if count >= bins:
        return subject.calendar.period * (count - count % bins)
    return subject.calendar.period * max(n for n in range(2, count + 1, 2) if not bins % n)


def edge(subject: Subject, time: float) -> float:
    """Where to cut a run, so that rounding cannot put a change of shift on either side."""
    return just_after(time) if subject.calendar else time


def telling_rate(subject: Subject, pace: Pace, worth: float = _WORTH) -> float:
    """The rate of events, in which a change of shift counts for little, as it holds no chance."""
    if not subject.calendar:
        return pace.event_rate
    changes = len(subject.calendar.changes) / subject.calendar.period
    return pace.event_rate - (1 - worth) * min(changes, pace.event_rate)


def allowance(subject: Subject, options: Options, pace: Pace) -> float:
    """The events that the replications may have in all, with every change of shift among them."""
    if not (subject.calendar and pace.event_rate):
        return options.max_events
    return options.max_events * pace.event_rate / telling_rate(subject, pace, _CHARGE)


def check_horizon(subject: Subject, options: Options, periods: int) -> None:
    """Refuse a given horizon that does not leave so many periods after a given warm-up."""
    if not (subject.calendar and options.horizon):
        return
    period = subject.calendar.period
    least = (options.warmup or 0) + periods * period
    if options.horizon < least * (1 - SAME_INSTANT):
        needed = "a whole period" if periods == 1 else f"{periods} periods"
        other = "" if periods == 1 else ", or leave out batch_means"
        raise OptionError(
            f"horizon is {options.horizon:.6g}, but this study has to observe {needed} of the "
            f"shifts, which repeat every {period:.6g}. Raise it to {least:.12g} or more{other}."
        )


def check_affordable(
    subject: Subject, options: Options, pace: Pace, periods: int, runs: int
) -> None:
    """Refuse a period that is too long for some runs of so many periods each.

    A cap below the default refuses nothing more.
    """
    if not subject.calendar:
        return
    period = subject.calendar.period
    events = runs * periods * period * pace.event_rate
    if periods * period > subject.longest_horizon:
        why = "In so long a run, the quickest clock would be lost in rounding. Use"
    elif events > max(options.max_events, MAX_EVENTS):
        why = f"That takes about {events:.2g} events in all. Raise max_events that far, or use"
    else:
        return
    raise TooLargeError(
        f"The shifts repeat only every {period:.6g}, and each run of this study needs {periods} "
        f"such periods. {why} {'replications' if options.batch_means else 'solve'}."
    )
