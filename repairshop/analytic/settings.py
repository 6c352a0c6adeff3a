"""The exact engine's options, and which of its methods can answer a question."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from repairshop.analytic import transient
from repairshop.analytic.steady import stationary
from repairshop.checks import check_whole
from repairshop.errors import OptionError
from repairshop.results import Question
from repairshop.statespace.space import MOST_STATES
from repairshop.text import listing, show, suggest

MAX_STATES = 5_000_000
FEWEST_PHASES, MOST_PHASES = 3, 2000

FOR_LAWS = ("insensitive", "phase-type", "regenerative", "phase-type-fit")
"""The ways to treat times that are not exponential. Each hands a chain to one of the solvers."""
INSENSITIVE, PHASE_TYPE, REGENERATIVE, FIT = FOR_LAWS
FOR_TOTALS = ("uniformization", "squaring")


@dataclass(frozen=True)
class Settings:
    """The arguments of `solve` that every exact question has."""

    method: str = "auto"
    max_states: int = MAX_STATES
    phases: int | None = None
    orders: Mapping[str, int] = field(default_factory=dict)
    """The same for each law, as a solution has them, so that a similar shop gets the same fits."""

    @property
    def solver(self) -> str:
        return "auto" if self.method in FOR_LAWS else self.method

    @property
    def plain(self) -> "Settings":
        """For the same shop with exponential times."""
        return Settings(self.solver, self.max_states)

    def check(self, question: Question) -> None:
        """Refuse a setting that is unknown, or that would have nothing to do."""
        _check_method(self.method, question)
        check_whole("max_states", self.max_states, 1, MOST_STATES)
        if self.phases is not None:
            check_whole("phases", self.phases, FEWEST_PHASES, MOST_PHASES)
            if self.method in (INSENSITIVE, PHASE_TYPE, REGENERATIVE):
                raise OptionError(f"phases is for fitted laws, and {self.method} fits none.")


def _check_method(method: str, question: Question) -> None:
    if question.topic == "tail":
        steady = (*stationary.METHODS, *transient.METHODS)
        fitting = ["auto", *(steady if question.span is None else FOR_TOTALS), PHASE_TYPE, FIT]
        if method not in fitting:
            raise OptionError(
                f"method is {show(method)}. For this tail, choose {listing(fitting, 'or')}."
            )
        return
    fitting = ["auto", *(transient.METHODS if question.times else ())]
    if question.topic == "reliability" or not question.times:
        fitting += stationary.METHODS
    barred = [INSENSITIVE] * (question.topic == "reliability")
    barred += [INSENSITIVE, REGENERATIVE] * bool(question.times)
    fitting += [name for name in FOR_LAWS if name not in barred]
    if isinstance(method, str) and method in fitting:
        return
    if str(method) in transient.METHODS:
        advice = f"That one needs times (at). Without them, choose {listing(fitting, 'or')}."
    elif str(method) == INSENSITIVE:
        advice = f"That one is for the steady state alone. Here, choose {listing(fitting, 'or')}."
    elif str(method) in (*stationary.METHODS, REGENERATIVE):
        advice = f"That one is for the long run. At given times, choose {listing(fitting, 'or')}."
    else:
        advice = suggest(str(method), fitting)
    raise OptionError(f"method is {show(method)}. {advice}")
