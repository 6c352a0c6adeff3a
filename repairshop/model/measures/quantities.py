"""What an experiment can read beside the measures: the first outage, averages and tails."""

from collections.abc import Mapping
from typing import NamedTuple

from repairshop.errors import ModelError, OptionError
from repairshop.model.base import Key, Problem
from repairshop.model.chain import Chain
from repairshop.model.expressions import check_names, evaluate, names_in
from repairshop.model.expressions.dimensions import PURE, TIME, check_dimension
from repairshop.model.expressions.evaluation import tree_of
from repairshop.model.expressions.grammar import ExpressionError
from repairshop.model.measures.built_in import FIRST_OUTAGE
from repairshop.model.measures.tails import OUTAGE_TOTAL, random_time
from repairshop.model.model import Model, instant_measures, scope_of
from repairshop.text import shorten, show, suggest

AVERAGE, BEYOND, QUANTILE = "average", "beyond", "quantile"
MTTF = FIRST_OUTAGE[0]
OPPOSITES = {"availability": "unavailability", "reliability": "unreliability"}
"""Each is 1 less the other, which has the digits that the first loses near 1."""


class Quantity(NamedTuple):
    """`beyond(down_time, 2 days)` has the kind "beyond", is of "down_time", and has one text."""

    name: str
    kind: str
    """`AVERAGE`, `BEYOND`, `QUANTILE`, or one of `FIRST_OUTAGE`."""
    of: str = ""
    texts: tuple[str, ...] = ()
    """The time or the share of a tail, and its period if it has one of its own."""

    @property
    def needs_time(self) -> bool:
        """Whether it reads the time `at`."""
        if self.kind in (BEYOND, QUANTILE):
            return self.of == OUTAGE_TOTAL and len(self.texts) == 1
        return self.kind != MTTF

    def check(self, model: object, constants: Mapping[str, float]) -> None:
        """Refuse what no values of the parameters could mend."""
        try:
            if self.kind == AVERAGE:
                _check_average(model, self.of)
            elif self.of:
                self._check_tail(model, constants)
            elif not has_up(model):
                cure = "the Chain an up" if isinstance(model, Chain) else "these rules a system.up"
                raise OptionError(f"It needs to know when the system is down. Give {cure}.")
        except (ModelError, OptionError) as error:
            why = str(error).removeprefix("of is ")
            why = why.replace(", which is no time", " is no time")
            raise OptionError(f"There is no {shorten(self.name)}. {why}") from None

    def numbers(self, constants: Mapping[str, float]) -> list[float]:
        """The values of its `texts`. One that is out of range is the fault of the design."""
        try:
            return [self._number(place, constants) for place in range(len(self.texts))]
        except ModelError as error:
            raise ModelError(f"There is no {shorten(self.name)}. {error}") from None

    def _check_tail(self, model: object, constants: Mapping[str, float]) -> None:
        if random_time(model, self.of).kind != OUTAGE_TOTAL and self.texts[1:]:
            raise OptionError(
                f"A third argument is the period of {OUTAGE_TOTAL}, and {self.of} is of the steady "
                "state."
            )
        for place, text in enumerate(self.texts):
            try:
                check_names(text, constants)
                check_dimension(text, PURE if self._is_share(place) else TIME, {})
            except ExpressionError as error:
                raise OptionError(
                    f"{show(text)} {error} An argument may have numbers, durations and parameters."
                ) from None
            if not names_in(text):
                self._number(place, constants)

    def _is_share(self, place: int) -> bool:
        return self.kind == QUANTILE and not place

    def _number(self, place: int, constants: Mapping[str, float]) -> float:
        try:
            value = float(evaluate(text := self.texts[place], constants))
        except ExpressionError as error:
            raise ModelError(f"{show(text)} {error}") from None
        if self._is_share(place):
            if not 0 < value < 1:
                raise ModelError(
                    f"The share is {show(value)}. It must be between 0 and 1, such as 0.95 for 95%."
                )
        elif value < 0:
            what = "period" if place else "time"
            raise ModelError(f"The {what} is {show(value)}. It must be 0 or more.")
        return value


def quantity_named(name: object) -> Quantity | None:
    """None for any other name, such as that of a measure. The spaces in it do not matter."""
    if not isinstance(name, str) or not (name in FIRST_OUTAGE or "(" in name):
        return None
    if name in FIRST_OUTAGE:
        return Quantity(name, name)
    try:
        node = tree_of(name)
    except ExpressionError as error:
        raise OptionError(f"{show(name)} {error}") from None
    if not node.parts:
        return None
    kind, of, *texts = node.parts
    return Quantity(node.symbols[0], kind, of, tuple(texts))


def quantities_in(model: Model, text: str, *path: Key) -> list[str]:
    """The names of those in the expression at a `path` of a model, which must have them."""
    try:
        found = [x for name in names_in(text) if (x := quantity_named(name))]
        for quantity in found:
            quantity.check(model, scope_of(model))
    except ExpressionError as error:
        raise Problem(f"is {show(text)}, which {error}", *path) from None
    except OptionError as error:
        raise Problem(f"is {show(text)}. {error}", *path) from None
    return [quantity.name for quantity in found]


def check_at_a_time(model: object, name: str) -> None:
    """Refuse a measure of a model that only the steady state has."""
    if isinstance(model, Model) and name in model.measures and name not in instant_measures(model):
        raise OptionError(
            f"{name} is of the steady state, and has no value at a time. Leave out at (--at), or "
            "use a tail such as quantile(down_time, 0.5), which at does not affect."
        )


def _check_average(model: object, name: str) -> None:
    check_at_a_time(model, name)
    if name in FIRST_OUTAGE:
        raise OptionError(f"Only a measure has an average, and {name} is of the first outage.")
    if isinstance(model, Model) and name not in model.measures:
        hint = suggest("availability" if name == "up" else name, instant_measures(model))
        raise OptionError(f"{shorten(name)} is no measure. {hint}")


def has_up(model: object) -> bool:
    """Of a SimPy function, only a run can tell."""
    if isinstance(model, Model):
        return model.shop.has_up
    return not isinstance(model, Chain) or model.up is not None
