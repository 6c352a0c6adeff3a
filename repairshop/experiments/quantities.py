"""From the names that an experiment reads to the questions that give them, and their values."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from repairshop.analytic.first_outage import first_outage
from repairshop.analytic.settings import Settings
from repairshop.analytic.solve import solve_with
from repairshop.analytic.tail import exact_tail
from repairshop.errors import OptionError, RepairShopError, UnsupportedError
from repairshop.experiments.family import Design, reason
from repairshop.model.functions import constants_of
from repairshop.model.measures.built_in import FIRST_OUTAGE
from repairshop.model.measures.quantities import (
    AVERAGE,
    BEYOND,
    QUANTILE,
    Quantity,
    check_at_a_time,
    quantity_named,
)
from repairshop.model.measures.tails import OUTAGE_TOTAL
from repairshop.model.model import Model
from repairshop.options import Options
from repairshop.results import Question, Solution, TailQuestion, Times
from repairshop.results.averages import AverageQuestion
from repairshop.results.combined import Combined
from repairshop.results.tails import Point
from repairshop.sim.simulate import estimate
from repairshop.text import counted, listing, shorten, show, suggest

Columns = dict[str, dict[str, Any]]
"""Such as "value" and "error", each by the name of a measure or a quantity."""


class Read(NamedTuple):
    """Where the answer to a question has a quantity."""

    name: str
    entry: str
    point: Point | None = None
    """In a tail."""
    time: int | None = None
    """Which of a list of times it is for, if only for one."""


class Part(NamedTuple):
    """One question to an engine. With no `reads` it is that of the measures, and all are kept."""

    question: Question
    reads: tuple[Read, ...] = ()

    @property
    def names(self) -> list[str]:
        return list(dict.fromkeys(read.name for read in self.reads))

    @property
    def is_steady(self) -> bool:
        return self.question.is_steady and not self.is_instant

    @property
    def is_instant(self) -> bool:
        """Whether it is about the outage in a period of 0, which no engine needs to be asked."""
        return isinstance(self.question, TailQuestion) and self.question.within == 0

    def picked(self, read: Read, field: Any) -> Any:
        """What belongs to one quantity, of a field of its entry."""
        if isinstance(self.question, TailQuestion) and read.point:
            return field[self.question.points.index(read.point)]
        return field


class Quantities:
    """The names that are read of each design, in the long run or `at` some times.

    A name is a parameter, a measure or a `Quantity`, and a parameter hides a quantity of its name.
    The measures come all together: if one is read, or if nothing else is.
    """

    def __init__(self, names: Iterable[str], at: float | tuple[float, ...] | None = None) -> None:
        self.question = Question(at=at)
        self.named = {name: quantity_named(name) for name in names}

    def used(self, constants: Mapping[str, float]) -> dict[str, Quantity]:
        """The quantities among the names."""
        return {name: x for name, x in self.named.items() if x and name not in constants}

    def reads_measures(self, constants: Mapping[str, float]) -> bool:
        plain = (name for name, x in self.named.items() if not x and name not in constants)
        return any(True for _ in plain) or not self.used(constants)

    def reads_time(self, constants: Mapping[str, float]) -> bool:
        """Whether `at` makes any difference."""
        needs = (quantity.needs_time for quantity in self.used(constants).values())
        return self.reads_measures(constants) or any(needs)

    def check_time(self, constants: Mapping[str, float]) -> None:
        """Refuse an `at` that would be ignored."""
        if self.question.given and not self.reads_time(constants):
            raise OptionError(
                f"at (--at) has no effect on {listing(self.used(constants))}. Leave it out."
            )

    def check(self, model: Design, constants: Mapping[str, float] | None = None) -> None:
        """Refuse a name that no design like this one could have."""
        constants = constants_of(model) if constants is None else constants
        for name in self.named if self.question.given else ():
            check_at_a_time(model, name)
        for name, quantity in self.used(constants).items():
            quantity.check(model, constants)
            if quantity.needs_time and not self.question.given:
                other = ", or a third argument for its period" * (quantity.of == OUTAGE_TOTAL)
                raise OptionError(f"{shorten(name)} needs a time: at (--at){other}.")

    def parts(self, model: Design, constants: Mapping[str, float]) -> list[Part]:
        """As few questions as will do. `constants` are the parameters of the design."""
        self.check(model, constants)
        averages, outage, tails = list[Read](), list[Read](), defaultdict(list)
        timed = False
        for name, quantity in self.used(constants).items():
            if quantity.kind == AVERAGE:
                averages.append(Read(name, quantity.of))
            elif not quantity.of:
                outage.append(Read(name, name))
                timed |= quantity.needs_time
            else:
                where, *own = quantity.numbers(constants)
                read = Read(name, quantity.of, Point(quantity.kind, where))
                for time, period in self._periods(quantity, own):
                    tails[quantity.of, period].append(read._replace(time=time))
        at = self.question.at
        parts = [Part(self.question)] * self.reads_measures(constants)
        parts += [Part(AverageQuestion(at=at), tuple(averages))] * bool(averages)
        parts += [Part(Question("reliability", at if timed else None), (*outage,))] * bool(outage)
        return parts + [_tail(*key, reads) for key, reads in tails.items()]

    def solve(self, model: Design, constants: Mapping[str, float], settings: Settings) -> Solution:
        """The exact values, with the errors of any that are approximate."""
        parts = self.parts(model, constants)
        if parts and not parts[-1].reads:
            return solve_with(model, self.question, settings)
        solved = cache(lambda question: _SOLVERS[question.topic](model, question, settings))
        answers: dict[Question, Solution] = {}

        def columns_of(part: Part) -> Columns:
            is_average = isinstance(part.question, AverageQuestion)
            question = self.question if is_average else part.question
            found = answers[question] = solved(question)
            if is_average:
                return {"value": dict(found.average), "error": dict(found.average_errors)}
            return {column: dict(values) for column, values in found._columns().items()}

        columns = self._gathered(model, parts, columns_of, ("value",))
        return Combined.of(model, self.question, [*answers.values()], columns)

    def simulate(
        self, model: Design, constants: Mapping[str, float], options: Options
    ) -> tuple[Columns, tuple[str, ...]]:
        """The estimates with their intervals, and the warnings. Each question has its own runs."""
        parts, warnings = self.parts(model, constants), dict[str, None]()
        has_steady = any(part.is_steady for part in parts)

        def columns_of(part: Part) -> Columns:
            if options.rare == "on" and isinstance(part.question, AverageQuestion):
                raise UnsupportedError('rare is "on", but steered runs give no averages.')
            own = options
            if has_steady and not part.is_steady:  # whose options these are
                own = replace(options, warmup=None, horizon=None)
            found = estimate(model, part.question, own)
            warnings.update(dict.fromkeys(found.warnings))
            return {column: dict(values) for column, values in found._columns().items()}

        return self._gathered(model, parts, columns_of, ("value", "low", "high")), (*warnings,)

    def _periods(self, tail: Quantity, own: list[float]) -> list[tuple[int | None, float | None]]:
        if not tail.needs_time:
            return [(None, own[0] if own else None)]
        at = self.question.at
        return [*enumerate(at)] if isinstance(at, tuple) else [(None, at)]

    def _gathered(
        self,
        model: Design,
        parts: list[Part],
        columns_of: Callable[[Part], Columns],
        usual: tuple[str, ...],
    ) -> Columns:
        """Every column has every name. A quantity that has no time is the same at all of them."""
        shape = np.shape(self.question.at) if self.question.given else ()  # type: ignore[arg-type]
        columns: Columns = defaultdict(dict, value={})
        for part in parts:
            if not part.reads:
                columns |= {column: x for column, x in columns_of(part).items() if x}
                continue
            with blamed_on(part, model):
                found = _of_no_time(part, usual) if part.is_instant else columns_of(part)
                for read in part.reads:
                    if read.entry not in found["value"]:
                        hint = suggest(read.entry, found["value"])
                        raise OptionError(f"{shorten(read.entry)} is no measure. {hint}")
                    for column in (column for column, x in found.items() if x):
                        cells = columns[column].setdefault(read.name, np.zeros(shape))
                        cells[... if read.time is None else read.time] = part.picked(
                            read, found[column][read.entry]
                        )
        for column, values in columns.items():
            blank = np.full(shape, 0.0 if column == "error" else math.nan)
            whole = {name: values.get(name, blank) for name in columns["value"]}
            columns[column] = whole if shape else {name: float(x) for name, x in whole.items()}
        return dict(columns)


_SOLVERS: dict[str, Callable[[object, Question, Settings], Solution]] = {
    "measures": solve_with,
    "reliability": first_outage,
    "tail": exact_tail,
}


def one_time(at: Times, model: object, task: str) -> float | None:
    """The argument `at` of an experiment that has no axis for time."""
    times = Question.checked("measures", at, model).given
    if len(times) > 1:
        raise OptionError(
            f"at has {counted(len(times), 'time')}, and {task} takes one. For several, use sweep."
        )
    return times[0] if times else None


def not_among(name: str, known: Iterable[str], constants: Mapping[str, float]) -> OptionError:
    """For a name in the argument `of` that no answer has."""
    hint = suggest(name, [*known, *FIRST_OUTAGE])
    if name in constants:
        hint = "That is a parameter here, and no measure."
    elif "(" in name:
        hint = "It must be one measure or one quantity, and no expression of them."
    return OptionError(f"of is {show(name)}. {hint}")


@contextmanager
def blamed_on(part: Part, model: Design) -> Iterator[None]:
    """Say which quantities a refusal is about."""
    try:
        yield
    except RepairShopError as error:
        if part.reads:
            why = reason(error, model if isinstance(model, Model) else None)
            error.args = (f"For {listing(part.names)}: {why}",)
        raise


def _of_no_time(part: Part, columns: tuple[str, ...]) -> Columns:
    return {column: {part.reads[0].entry: np.zeros(len(part.reads))} for column in columns}


def _tail(of: str, within: float | None, reads: list[Read]) -> Part:
    points = {read.point: None for read in reads if read.point}
    beyond, quantiles = (
        tuple(x.where for x in points if x.kind == kind) or None for kind in (BEYOND, QUANTILE)
    )
    return Part(TailQuestion(of=of, beyond=beyond, quantiles=quantiles, within=within), (*reads,))
