"""Advice to simulate, held against what a simulation could do.

A solver that gives up knows no model, and says "Use simulate". On its way out, each such refusal
or warning comes by here. If a run could not answer either, the advice makes way for another.
"""

import math
import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array

from repairshop.analytic.chains.shop_chain import ShopChain
from repairshop.analytic.chains.state_layout import Layout
from repairshop.analytic.laws.phases import phases_of
from repairshop.analytic.steady.first_passage import mean_passage_time
from repairshop.errors import RepairShopError, TooLargeError
from repairshop.model.chain import Chain
from repairshop.model.model import Model, as_model
from repairshop.options import MAX_EVENTS
from repairshop.results import Question, Solution
from repairshop.statespace.traps import check_steady_state

# The simulator's limits. It is never imported here, so the tests hold these to what it does.
MOST_TIMES, MOST_MACHINES, SEARCHED_FOR_TRAPS = 1_000, MAX_EVENTS // 15, 200_000
LATEST, LATEST_WITH_TIES = 1e14, 1e9  # in shortest mean times

_RUNS, _OUTAGES = 10, 100  # the fewest that make an answer
_WITH_PATIENCE = 100 * MAX_EVENTS  # some minutes of the compiled engine
_MOST_STATES = 20_000  # a forecast must not be slow
_OF_OUTAGES = {"availability", "unavailability", "outage_rate"}
_ADVICE = re.compile(r"\b[Uu]se simulate\b")


class Caveat(NamedTuple):
    """A sentence on what a simulation would come up against, and whether that rules it out."""

    text: str
    fatal: bool = True

    def amend(self, message: str) -> str:
        if not _ADVICE.search(message):
            return message
        return f"{_without_advice(message) if self.fatal else message} {self.text}"


def _without_advice(message: str) -> str:
    """The other ways out that its sentence has are kept."""
    reason = r"Use simulate(?: instead| with the \w+ engine)?(?:, which [^,.]*)?"
    message = re.sub(rf"{reason}[,;] or,", "Use,", message)
    message = re.sub(rf"{reason}[,;]? or (\w)", lambda rest: rest[1].upper(), message)
    return re.sub(r" ?Use simulate[^.]*\.|[,;]? or use simulate[^,.]*", "", message)


def advised(
    message: str,
    model: object,
    question: Question,
    layout: Layout | None,
    solution: Solution | None = None,
) -> str:
    """The message, with its advice to simulate as it was, qualified or replaced."""
    if not _ADVICE.search(message):
        return message
    if isinstance(model, Chain):
        return Caveat("A Chain cannot be simulated, so try a smaller one.").amend(message)
    caveat = _refusal(as_model(model), question)
    if layout and len(layout.space) <= _MOST_STATES and not (caveat and caveat.fatal):
        with suppress(RepairShopError), np.errstate(all="ignore"):
            caveat = _shortage(message, layout, question, solution) or caveat
    return caveat.amend(message) if caveat else message


def check_for_trap(model: object, max_states: int) -> None:
    """Refuse a trap that the simulator would find, where the search stopped short of it."""
    if max_states < SEARCHED_FOR_TRAPS:
        with suppress(TooLargeError):
            check_steady_state(as_model(model).shop, max_states=SEARCHED_FOR_TRAPS)


def _refusal(model: Model, question: Question) -> Caveat | None:
    """What the simulator would refuse before its first run."""
    laws = [law for _, law in model.shop.laws()]
    latest = LATEST_WITH_TIES if any(law.atomic for law in laws) else LATEST
    if question.times and question.times[-1] > latest * min(x.mean for x in laws):
        return Caveat(f"No simulation reaches time {question.times[-1]:g}. {_sooner(question)}")
    if len(question.times) > MOST_TIMES:
        return Caveat(f"A simulation takes at most {MOST_TIMES:,} times.", fatal=False)
    if model.shop.size > MOST_MACHINES:
        return Caveat("So many machines need the compiled engine, or more --max-events.", False)
    return None


def _sooner(question: Question) -> str:
    without = "mttf alone" if question.topic == "reliability" else "the long run"
    return f"Leave out the times (--at) for {without}."


def _shortage(
    message: str, layout: Layout, question: Question, solution: Solution | None
) -> Caveat | None:
    """Whether the events that a study may have would run out before it had seen enough."""
    pace, gap = _forecast(layout)
    if layout.purpose == "over time":
        events = pace * question.times[-1]
        fact = f"A run to time {question.times[-1]:g} takes about {events:.0e} events"
        if _RUNS * events > _WITH_PATIENCE:
            return Caveat(f"{fact}, too many to simulate. {_sooner(question)}")
        if _RUNS * events > MAX_EVENTS:
            return Caveat(f"{fact}, so choose the compiled engine, and more --max-events.", False)
    if solution and not question.times and solution.get("outage_rate"):
        gap = 1 / solution["outage_rate"]
    elif solution and question.topic == "reliability":
        gap = solution["mttf"]
    if not MAX_EVENTS < _OUTAGES * pace * gap < math.inf:
        return None
    fact = f"An outage comes only once in about {pace * gap:.0e} events"
    fact = fact if solution or not layout.ageing else f"{fact}, if all times are exponential"
    if _OUTAGES * pace * gap <= _WITH_PATIENCE:
        return Caveat(f"{fact}, so choose the compiled engine, and more --max-events.", False)
    named = set(re.findall(r"\w+", message)).intersection(layout.model.measures)
    if question.topic != "reliability" and not (named and named <= _OF_OUTAGES):
        return Caveat(f"{fact}, so a simulation gives unavailability only a loose bound.", False)
    if all(phases_of(clock.law) for clock in layout.ageing):
        return Caveat(f"{fact}, which is too seldom to simulate. Try a smaller model.")
    return Caveat(
        f"{fact}, which is too seldom to simulate. The answer is exact for erlang, "
        "hyperexponential and phase_type laws, so try some that suit your data."
    )


def _forecast(layout: Layout) -> tuple[float, float]:
    """With exponential times, the events in a unit of time, and the mean time to an outage."""
    chain = ShopChain(layout)
    rates = chain.rates
    if layout.purpose == "first outage":
        leaving = np.bincount(rates.row, rates.data, len(chain))[rates.row]
        jumps = coo_array((rates.data / leaving, (rates.row, rates.col)), rates.shape)
        events = mean_passage_time(jumps, ~chain.up, chain.levels, "auto", chain.start)[0]
        mttf = chain.time_to_outage("auto")[0]
        return events / mttf if mttf else 0.0, mttf
    flows = chain.long_run("auto").flows
    outages = float(flows[layout.space.outages].sum())
    return float(flows.sum()), 1 / outages if outages else math.inf
