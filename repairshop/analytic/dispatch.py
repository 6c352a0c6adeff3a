"""From whatever the user gave to the chain, or the chains, that answer a question."""

from contextlib import suppress
from dataclasses import replace

from repairshop.analytic.chains.markov import Markov
from repairshop.analytic.chains.own_chain import OwnChain
from repairshop.analytic.chains.phase_chain import PhaseChain, clock_phases
from repairshop.analytic.chains.regenerative_chain import RegenerativeChain
from repairshop.analytic.chains.shift_chain import ShiftChain, phase_chain
from repairshop.analytic.chains.shop_chain import ShopChain
from repairshop.analytic.chains.state_layout import Layout, Purpose
from repairshop.analytic.fits.approximation import approximate
from repairshop.analytic.fits.order_search import Ask
from repairshop.analytic.laws.phases import phases_of
from repairshop.analytic.settings import FIT, FOR_LAWS, PHASE_TYPE, REGENERATIVE, Settings
from repairshop.errors import OptionError, SolverError, TooLargeError, UnsupportedError
from repairshop.model.chain import Chain
from repairshop.model.model import as_model
from repairshop.results import Question, Solution
from repairshop.statespace.clocks import Clock
from repairshop.text import listing


def answer(model: object, question: Question, ask: Ask, settings: Settings) -> Solution:
    """Put a question to the chain that suits the model's laws. `ask` answers it on any chain."""
    settings.check(question)
    purpose: Purpose = "over time" if question.times else "steady state"
    if question.topic == "reliability":
        purpose = "first outage"
    if not isinstance(model, Chain):
        layout = _layout(model, purpose, settings.max_states)
        solution = _of_shop(layout, question, ask, settings)
        notes = (*solution.notes, *layout.model.shop.rules.notes)
        return replace(solution, notes=notes, warnings=(*layout.warnings, *solution.warnings))
    if settings.method in FOR_LAWS or settings.phases is not None:
        option = "phases" if settings.phases else f"The method {settings.method}"
        raise OptionError(f"{option} is for the time laws of a shop, and a Chain has only rates.")
    chain = OwnChain(model, settings.max_states, until_outage=purpose == "first outage")
    return ask(chain, question, settings.solver)


def whole_chain(model: object, max_states: int) -> Markov:
    """The Markov chain that a model is, with every state that it can reach."""
    Settings(max_states=max_states).check(Question())
    if isinstance(model, Chain):
        return OwnChain(model, max_states, until_outage=False)
    return markov_chain(_layout(model, "over time", max_states))


def markov_chain(layout: Layout) -> ShopChain:
    if layout.calendar:
        raise UnsupportedError(
            "A shop with shifts has no single generator, since its rates change with the time. "
            "Remove [shifts], or let an event with an exponential time stand in for them."
        )
    if general := _general(layout):
        raise UnsupportedError(
            f"The shop is no Markov chain: {_not_of_phase_type(general)} Write an erlang, "
            "hyperexponential or phase_type law instead."
        )
    return _phase_type(layout) if layout.ageing else ShopChain(layout)


def _layout(model: object, purpose: Purpose, max_states: int) -> Layout:
    if callable(model):
        raise UnsupportedError(
            "A function can only be simulated. For exact values, describe the model as a Chain."
        )
    return Layout(as_model(model), purpose, max_states)


def _of_shop(layout: Layout, question: Question, ask: Ask, settings: Settings) -> Solution:
    method, general = settings.method, _general(layout)

    def by_regeneration() -> Solution:
        if layout.calendar:
            raise UnsupportedError("The regenerative method cannot follow shifts as well.")
        own = [clock for clock in layout.ageing if clock.event]
        repairs = [clock for clock in layout.timing.clocks.values() if clock.serves]
        chain = RegenerativeChain(layout, general or own[:1] or repairs)
        return ask(chain, question, settings.solver)

    if method == REGENERATIVE:
        return by_regeneration()
    if method == PHASE_TYPE and general:
        raise UnsupportedError(
            f"{_not_of_phase_type(general)} Leave the method out, or choose {FIT} to approximate."
        )
    if layout.ageing and (method == FIT or settings.phases or settings.orders):
        return approximate(layout, question, ask, settings)
    if settings.phases:
        raise OptionError("phases is for fitted laws, and every time in this shop is exponential.")
    if not layout.ageing:
        chain = ShiftChain(layout) if layout.calendar else ShopChain(layout)
        return ask(chain, question, settings.solver)

    if not general:
        try:
            return ask(_phase_type(layout), question, settings.solver)
        except TooLargeError as error:
            advice = f"{error} The method {FIT} may approximate it with fewer phases."
        if method != PHASE_TYPE and not question.times:
            with suppress(UnsupportedError, TooLargeError):
                return by_regeneration()
        raise TooLargeError(advice)

    obstacle = "No exact method gives values over time for that."
    if not question.times:
        try:
            return by_regeneration()
        except (UnsupportedError, TooLargeError, SolverError) as error:
            obstacle = str(error).partition(" Use simulate")[0]
    solution = approximate(layout, question, ask, settings)
    return replace(solution, notes=(f"{_not_of_phase_type(general)} {obstacle}", *solution.notes))


def _phase_type(layout: Layout) -> PhaseChain:
    return phase_chain(layout, clock_phases(layout, {}), PHASE_TYPE)


def _general(layout: Layout) -> list[Clock]:
    return [clock for clock in layout.ageing if phases_of(clock.law) is None]


def _not_of_phase_type(clocks: list[Clock]) -> str:
    keys = {clock.key: None for clock in clocks}
    return f"{listing(keys)} {'is' if len(keys) == 1 else 'are'} not of phase type."
