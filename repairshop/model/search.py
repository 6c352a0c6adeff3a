"""The `[optimize]` section: an objective, constraints, and the parameters that may vary."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import PlainValidator, StrictBool, TypeAdapter, ValidationInfo, model_validator

from repairshop.model.base import Part, Problem
from repairshop.model.fields import DurationOrZero, Expression, ListOf, Number, TableOf
from repairshop.text import show


class Range(Part, frozen=True):
    """The values that one parameter may take."""

    min: Number
    max: Number
    integer: StrictBool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.max < self.min:
            raise Problem(f"is {show(self.max)}, below the min of {show(self.min)}.", "max")
        return self


class Choices(Part, frozen=True):
    """The same, as a list."""

    choices: ListOf[Number]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.choices:
            raise Problem("is empty. List the values to pick from.", "choices")
        return self

    @property
    def min(self) -> float:
        return min(self.choices)

    @property
    def max(self) -> float:
        return max(self.choices)

    @property
    def integer(self) -> bool:
        """Whole choices do not show that the parameter must be whole."""
        return False


def values_from(raw: Any, context: Any = None) -> Range | Choices:
    """Read what `vary` has for one parameter."""
    if isinstance(raw, list | tuple):
        raise Problem(
            f"is {show(raw)}. Write {{ choices = [1, 2, 4] }} for a list to pick from, or "
            "{ min = 1, max = 4 } for a range."
        )
    keys = {*raw} if isinstance(raw, Mapping) else set()
    ranged = sorted(keys & {*Range.model_fields})
    if ranged and "choices" in keys:
        raise Problem(f"has both choices and {ranged[0]}. Give a list or a range.")
    kind = Choices if isinstance(raw, Choices) or (keys and not ranged) else Range
    return kind.model_validate(raw, context=context)


def _values(raw: Any, info: ValidationInfo) -> Range | Choices:
    return values_from(raw, info.context)


def _goals(raw: Any) -> Any:
    if not isinstance(raw, list | tuple):
        return _ONE.validate_python(raw)
    if not raw:
        raise Problem("is empty. Give an objective, or a list of them.")
    return _MANY.validate_python(raw)


_ONE: TypeAdapter[str] = TypeAdapter(Expression)
_MANY: TypeAdapter[Any] = TypeAdapter(ListOf[Expression])
Goals = Annotated[str | tuple[str, ...], PlainValidator(_goals)]


class Search(Part, frozen=True):
    """What to optimize, and over what. More than one objective asks for the Pareto front."""

    minimize: Goals | None = None
    maximize: Goals | None = None
    subject_to: ListOf[Expression] = ()
    at: DurationOrZero | None = None
    vary: TableOf[Annotated[Range | Choices, PlainValidator(_values)]]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.minimize is None and self.maximize is None:
            raise Problem("needs one of minimize and maximize.")
        return self
