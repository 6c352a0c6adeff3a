"""The shop and its sections. They hold what the user said; the engines hold the rules."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal, Self

from pydantic import Field, PrivateAttr, StrictBool, StrictStr, model_validator

from repairshop.model.base import Part, Problem, reworded
from repairshop.model.calendar.shifts import Calendar, Shifts
from repairshop.model.expressions.grammar import UNIT
from repairshop.model.fields import (
    Count,
    ListOf,
    PositiveCount,
    Probability,
    Ratio,
    RatioOrZero,
    TableOf,
    UnitName,
    WholeOrFlag,
)
from repairshop.model.laws import Law
from repairshop.model.rules.book import Rulebook
from repairshop.model.rules.names import check_own_names
from repairshop.model.rules.parts import NOTHING, Event, StateExpression
from repairshop.model.times import Time
from repairshop.text import counted, show

MAX_MACHINES = 1_000_000
MAX_TYPES = 50


class Machines(Part, frozen=True):
    """One type of machine. Without a `standby_life` its standbys are cold: they never fail."""

    count: Count
    life: Time
    standby_life: Time | None = None
    name: StrictStr | None = None
    repair: Time | None = None
    failed_at_start: Count = 0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.name is not None and not (self.name and f"_{self.name}".isidentifier()):
            reason = "It goes into the names of measures, so use only letters, digits and _."
            raise Problem(f"is {show(self.name)}. {reason}", "name")
        if self.failed_at_start > self.count:
            message = f"is {self.failed_at_start}, more than the count of {self.count}."
            raise Problem(message, "failed_at_start")
        return self


class Repair(Part, frozen=True):
    """The crew, the work in one repair at speed 1, and the order of the queue.

    With "priority" earlier types go first, and with "preemptive" they also interrupt later ones.
    `on_duty` is an expression of the state. No repair starts while that many are under way.
    """

    time: Time | None = None
    crew: Count = 1
    order: Literal["fcfs", "priority", "preemptive"] = "fcfs"
    on_duty: StateExpression | None = None


class Rush(Part, frozen=True):
    """The crew works at `speed` while the backlog is `above` a number."""

    above: Count
    speed: Ratio


class Retrial(Part, frozen=True):
    """There is no queue: a machine that is turned away waits in an orbit, and calls again."""

    time: Time
    discipline: Literal["each", "oldest", "oldest_per_type"] = "each"


class NPolicy(Part, frozen=True):
    """On resting, the crew is dormant until the backlog reaches `threshold`."""

    threshold: Count


class Vacation(Part, frozen=True):
    """On resting, the crew leaves for a time, and works at `speed` while away."""

    duration: Time
    speed: RatioOrZero = 0.0
    repeat: StrictBool = True


class Breakdown(Part, frozen=True):
    """The whole station breaks down after an `uptime`, and works at `speed` until it recovers."""

    uptime: Time
    recovery: Time
    speed: RatioOrZero = 0.0
    threshold: Count = 0
    while_idle: StrictBool = False
    interrupted: Literal["resume", "restart"] = "resume"


class FPolicy(Part, frozen=True):
    """Admission closes at a backlog of `capacity`, and reopens after a start-up."""

    capacity: PositiveCount
    reopen_at: Count
    startup: Time
    speed: Ratio = 1.0
    uptime_speed: RatioOrZero = 1.0
    recovery_speed: RatioOrZero = 1.0
    recovery_threshold: Count | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.reopen_at >= self.capacity:
            message = f"is {self.reopen_at}. It must be below the capacity, {self.capacity}."
            raise Problem(message, "reopen_at")
        return self


class Coverage(Part, frozen=True):
    """A failure is covered with this `probability`. One that is not forces a reboot."""

    probability: Probability
    reboot: Time


class Switching(Part, frozen=True):
    """A standby that is to take a position fails instead, with the probability `failure`."""

    failure: Probability


@dataclass
class _Binding:
    """The parameters that a shop's rules read. The compiled rules are neither saved nor copied."""

    parameters: Mapping[str, float] = NOTHING
    rules: Rulebook | None = field(default=None, compare=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Binding, (self.parameters,)


class Shop(Part, frozen=True):
    """Machines that fail, and the station that repairs them. Any section goes with any other.

    The four keys after `coverage` hold rules of your own, as expressions of the state:

        Shop(machines=[pumps], repair=crew, speeds={"life": "4 / operating"}, up="operating >= 2")

    Attributes:
        speeds: By the name of a clock, one more factor in its speed.
        variables: Your own whole-number state variables, with their values at time 0.
        events: A list of `Event`, which change the variables, and fail or renew machines.
        up: The condition under which the system is up, in place of `required`.
        unit: The unit of every time, from "seconds" to "years". Rules and arguments can then
            have durations, as in `at="1 year"`. The numbers in the parts are not converted.
    """

    machines: ListOf[Machines]
    operating: PositiveCount | None = None
    required: Count | None = None
    repair: Repair = Field(default_factory=Repair)
    rush: Rush | None = None
    retrial: Retrial | None = None
    n_policy: NPolicy | None = None
    vacation: Vacation | None = None
    breakdown: Breakdown | None = None
    f_policy: FPolicy | None = None
    coverage: Coverage | None = None
    speeds: TableOf[StateExpression] = NOTHING
    variables: TableOf[WholeOrFlag] = NOTHING
    events: ListOf[Event] = ()
    up: StateExpression | None = None
    switching: Switching | None = None
    shifts: Shifts | None = None
    unit: UnitName | None = None

    _binding: _Binding = PrivateAttr(_Binding())

    @property
    def has_rules(self) -> bool:
        """Whether the user has written any rule."""
        single = self.up is not None or self.repair.on_duty is not None
        return bool(single or self.speeds or self.variables or self.events)

    @property
    def has_up(self) -> bool:
        """Whether the system can be said to be up or down. Rules alone need an `up` for that."""
        return bool(self.machines) or self.up is not None

    @property
    def rules(self) -> Rulebook:
        """The user's rules, compiled for the engines."""
        binding = self._binding
        if binding.rules is None:
            with reworded():
                binding.rules = Rulebook(self, binding.parameters)
        return binding.rules

    def replace(self, **changes: Any) -> Self:
        """A copy with some keys changed, checked like the original."""
        other = super().replace(**changes)
        other._binding = _Binding(self._binding.parameters)
        return other

    @property
    def size(self) -> int:
        """The number of machines of all types."""
        return sum(machines.count for machines in self.machines)

    @property
    def positions(self) -> int:
        """`operating`, or its default: all machines."""
        return self.size if self.operating is None else self.operating

    @property
    def needed(self) -> int:
        """`required`, or its default: all positions."""
        return self.positions if self.required is None else self.required

    @property
    def calendar(self) -> Calendar | None:
        """When the crew is on shift, if the shop has `shifts`."""
        return self.shifts.calendar(self.unit) if self.shifts else None

    def repair_time(self, type_index: int) -> Law | None:
        """The repair law of one type of machine. It can be None only with a crew of 0."""
        return self.machines[type_index].repair or self.repair.time

    def laws(self) -> Iterator[tuple[str, Law]]:
        """Every time law that is given, with its key as a model file writes it."""
        types = [(f"machines[{i}]", machines) for i, machines in enumerate(self.machines, 1)]
        events = [(f"events[{i}]", event) for i, event in enumerate(self.events, 1)]
        for place, part in [*types, *self, *events]:
            if isinstance(part, Part):
                yield from ((f"{place}.{key}", law) for key, law in part if isinstance(law, Law))

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_machines()
        check_own_names(self)
        if self.up is not None and self.required is not None:
            raise Problem(f"is {show(self.up)}, and required says the same. Remove one.", "up")
        if self.positions > self.size:
            message = (
                f"is {self.positions}, more than the {counted(self.size, 'machine')} in the shop."
            )
            raise Problem(message, "operating")
        if self.needed > self.positions:
            message = f"is {self.needed}, more than the {self.positions} that can be operating."
            raise Problem(message, "required")
        if self.repair.crew and not all(map(self.repair_time, range(len(self.machines)))):
            raise Problem("is missing. Give it, or a crew of 0 for no repair.", "repair", "time")
        if self.retrial and (order := self.repair.order) != "fcfs":
            message = f'is "{order}", but with retrial there is no queue to order. Remove one.'
            raise Problem(message, "repair", "order")
        if self.shifts and self.shifts.weekly and not self.unit:
            raise Problem(
                "has days or hours, but the model does not say what its times are in. "
                'Add unit = "hours", or another unit, at the top.',
                "shifts",
            )
        return self

    def _check_machines(self) -> None:
        if len(self.machines) > MAX_TYPES:
            raise Problem(f"has {len(self.machines)} types. The limit is {MAX_TYPES}.", "machines")
        if not 1 <= self.size <= MAX_MACHINES:
            message = f"has a count of {self.size:,} in all. It must be 1 to {MAX_MACHINES:,}."
            raise Problem(message, "machines")
        names = [machines.name for machines in self.machines]
        for i, name in enumerate(names):
            if name is None and len(names) > 1:
                message = "is missing. With several types, each needs a name."
                raise Problem(message, "machines", i, "name")
            if name in names[:i]:
                message = f"is {show(name)}, which an earlier type has too."
                raise Problem(message, "machines", i, "name")


class Rules(Shop, frozen=True):
    """A model of `variables` and `events` alone, with an `up` if it has an availability.

    It is a shop with no machines, and goes wherever a shop does:

        failure = Event(name="failure", time=Exponential(mean=50), when="ok", set={"ok": 0})
        repair = Event(name="repair", time=Deterministic(mean=2), when="not ok", set={"ok": 1})
        Rules(variables={"ok": 1}, events=[failure, repair], up="ok")
    """

    machines: ListOf[Machines] = ()
    repair: Repair = Field(default_factory=lambda: Repair(crew=0))

    @classmethod
    def _keys(cls) -> list[str]:
        return ["variables", "events", "up", "unit"]

    def _check_machines(self) -> None:
        for key in ("variables", "events"):
            if not getattr(self, key):
                raise Problem("is missing. A model without machines needs at least one.", key)


def changing_calendar(shop: Shop) -> Calendar | None:
    """The shop's calendar, unless the crew is always on shift."""
    return calendar if (calendar := shop.calendar) and calendar.changes else None


def with_parameters(shop: Shop, parameters: Mapping[str, float]) -> Shop:
    """The shop whose rules read these parameters. Raises a `Problem` if a name is unknown."""
    if not shop.has_rules:
        return shop
    bound = shop.model_copy()
    rules = Rulebook(bound, {**shop._binding.parameters, **parameters})
    used = {name: x for rule in rules for name, x in rule.parameters.items() if name != UNIT}
    bound._binding = _Binding(used, rules)
    return bound
