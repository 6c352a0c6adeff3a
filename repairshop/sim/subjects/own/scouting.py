"""Runs that look at a user's own model before any counts: how slow is it, and does it go on?

A model that has thousands of events may not have begun to do what is measured, and one that has
begun may stop. Neither shows in the spread between replications, which are all wrong alike.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from statistics import fmean

import simpy

from repairshop.model.measures.built_in import OF_UP
from repairshop.sim.statistics.tally import Tally
from repairshop.sim.subjects.base import SCOUTED, Misgivings, Pace
from repairshop.sim.subjects.own.run import OTHER_QUESTIONS, OwnRun
from repairshop.sim.subjects.own.waits import Scale, Waits, time_to_drift_apart
from repairshop.text import listing, shorten

_GLANCES = 10  # at the measures, in the first stage of a scouting run
_ENOUGH = 8  # glances at which a measure has moved, and waits of the slowest kind
_CROWD = 100  # processes, below which a growing number of them is no news
_STRETCHES, _LIVELY = 100, 30


def scout(run: OwnRun, size: int, most_events: float, until: float) -> Pace:
    """Double a run until each measure has moved, the slowest wait has often ended, and the
    processes no longer pile up. It stops at `most_events`, and at the first stage past `until`.
    """
    waits, stage = Waits(run), min(max(SCOUTED, 10 * size), most_events)
    glance, first = max(1, stage // _GLANCES), 0.0
    moved: dict[str, list[float]] = {name: [] for names in run.names for name in names}
    moved.pop("outage_rate" if run.is_up else "", None)
    crowds: list[int] = []
    while True:
        while run.events < size + stage and not (first and run.now > until):
            tally = run.watch(math.inf, max(run.events, size) + glance)
            for name, count in _moves(run, tally).items():
                moved.get(name, []).extend([run.now] * bool(count))
            crowds.append(len(run.alive()))
        first, slowest = first or run.now, waits.slowest()
        reach = min(run.now * most_events / stage, until)
        swells = _swells(crowds)
        wanting = any(len(times) < _ENOUGH for times in moved.values())
        wanting |= run.now < _ENOUGH * slowest.time and slowest.time < reach
        is_spent = stage >= most_events or run.now >= until
        if is_spent or not (wanting or swells) or (swells and crowds[-1] > most_events / 40):
            break
        stage = min(2 * stage, most_events)

    # A measure that seldom moves may do so by the count of quick events, and so with no slow wait.
    seldom = {m: times for m, times in moved.items() if 0 < len(times) < len(crowds) / 2}
    gaps = [Scale(max(x[0], x[-1] / len(x)), m) for m, x in seldom.items()]
    cycles, gap = waits.cycles(), max(gaps, default=Scale(0.0, ""))
    drift = time_to_drift_apart(cycles)
    causes = {
        2 * slowest.time: f"{slowest.process} waits for as long as {slowest.time:.3g}",
        gap.time: f"{gap.process} changes only once in a time of about {gap.time:.3g}",
        drift.time: f"{drift.process} has a nearly fixed cycle, and starts in step with another",
    }
    still = tuple(name for name, times in moved.items() if not times)
    crowded = swells and crowds[-1] > _CROWD and run.now > 2 * slowest.time
    return Pace(
        length=max(first, min(4 * max(slowest.time, gap.time), run.now * (slowest.time < reach))),
        event_rate=(run.events - size) / run.now,
        saw_enough=True,
        warmup=max(causes),
        cause=causes[max(causes)],
        still=still + OF_UP * ("up" in still),
        periodic=bool(cycles or gaps),
        longest=run.now / 4 if crowded else math.inf,
        warnings=(*_never_moved(run, still), *_crowding(run) * bool(crowded)),
    )


def rehearse(
    run: OwnRun, warmup: float, horizon: float, most_events: float
) -> tuple[dict[str, str], list[str]]:
    """In a run as long as a replication: which measures or processes stop, when; and which rise."""
    run.watch(0)
    founders, stops = {process.name for process in run.alive()}, dict[str, float]()
    moves, stretches = list[Mapping[str, float]](), list[Tally]()
    while len(moves) < _STRETCHES and run.events < most_events:
        stretches.append(run.watch(horizon * (len(moves) + 1) / _STRETCHES, most_events))
        moves.append(_moves(run, stretches[-1]))
        names = {process.name for process in run.alive()}
        stops = {name: stops.get(name, run.now) for name in founders - names}
    run.check_not_trapped()
    found = {}
    for name in moves[0]:
        if silence := _silence([stretch[name] for stretch in moves]):
            time = run.now * (1 - silence / len(moves))
            ended = [x for x, end in stops.items() if end >= time / 4]
            after = f", after the process {shorten(ended[0])} had ended" if ended else ""
            found[name] = f"by time {time:.3g}{after}"
    late = {f"the process {x}": f"by time {end:.3g}" for x, end in stops.items() if end > warmup}
    paths = {m: [abs(x.mean(m)) for x in stretches if x.weight(m)] for m in stretches[0].totals}
    return found or late, [name for name, path in paths.items() if _rises(path)]


def misgivings(stops: Mapping[str, str], measures: Sequence[str]) -> Misgivings:
    """For what stopped in every rehearsal."""
    if not stops:
        return Misgivings()
    when = next(iter(stops.values()))
    if silent := [name for name in stops if name.isidentifier()]:
        warning = (
            f"The model has no steady state like its start: {listing(silent)} had stopped changing "
            f"{when}. The values shown mix in the dead time, or are those of a model at rest."
        )
    else:
        warning = (
            f"The model changes for good within the time that is measured: {listing(stops)} had "
            f"ended {when}. The values shown mix the times before and after. For the latter alone, "
            "give a longer warm-up."
        )
    cure = f" If a source stops after so many arrivals, let it go on for ever. {OTHER_QUESTIONS}"
    lost = {*silent, *OF_UP * ("up" in silent)}
    return Misgivings(tuple(m for m in measures if m in lost or not silent), (warning + cure,))


def _moves(run: OwnRun, tally: Tally) -> dict[str, float]:
    """How often each measure changed, counted or recorded."""
    found: dict[str, float] = {name: tally.changes[name] for name in run.variables}
    return found | {name: tally.totals[name] for name in run.rates} | tally.weights


def _silence(moves: Sequence[float]) -> int:
    """For how many stretches a lively measure has been still, if far beyond any earlier lull."""
    lulls = [len([*group]) * is_still for is_still, group in groupby(x == 0 for x in moves)]
    last, lively = lulls[-1], len(moves) - lulls[-1]
    missed = sum(moves) * last / max(lively, 1)
    is_over = min(sum(moves), missed) >= _LIVELY and last > max(1, 5 * max(lulls[:-1], default=0))
    return last if is_over else 0


def _rises(path: Sequence[float]) -> bool:
    earlier, later = path[len(path) // 4 : len(path) // 2], path[len(path) // 2 :]
    return bool(earlier) and min(later) > path[0] and fmean(later) > 1.1 * fmean(earlier)


def _swells(crowds: Sequence[int]) -> bool:
    """Whether the fewest processes in the later half are well above those in the quarter before."""
    earlier, later = crowds[len(crowds) // 4 : len(crowds) // 2], crowds[len(crowds) // 2 :]
    return bool(earlier) and min(later) - crowds[0] > 1.4 * (min(earlier) - crowds[0]) + 5


def _crowding(run: OwnRun) -> tuple[str]:
    processes: list[simpy.Process] = run.alive()
    [(name, count)] = Counter(process.name for process in processes).most_common(1) or [("", 0)]
    return (
        f"The number of processes keeps growing: a run had {count:,} of {shorten(name)} by time "
        f"{run.now:.3g}. If they arrive faster than they can be served, there is no steady state.",
    )


def _never_moved(run: OwnRun, still: Sequence[str]) -> Iterator[str]:
    if "up" in still:
        yield (
            f"The system was {'up' if run.up else 'down'} throughout a run to time {run.now:.3g}. "
            "If it takes longer than that to change, the availability shown is only that of the "
            "start. Raise max_events, or give a warm-up and a horizon that are long enough."
        )
