"""`trace`: one SimPy run, told event by event."""

import math
from collections import Counter
from collections.abc import Iterator

from repairshop.checks import check_length, check_whole
from repairshop.errors import TooLargeError
from repairshop.model.calendar.durations import in_unit
from repairshop.model.model import Model, as_model
from repairshop.model.rules.book import CaseRules, EventRules
from repairshop.model.shop import Shop
from repairshop.results.traces import Step, Trace
from repairshop.sim.conventions.firing_order import Ending
from repairshop.sim.conventions.streams import REPLICATION, Seed, Streams, seed_from
from repairshop.sim.processes.clocks import Clock
from repairshop.sim.processes.machine import Machine
from repairshop.sim.subjects.shops.ledger import Ledger
from repairshop.sim.subjects.shops.shop_run import ShopRun
from repairshop.text import listing

DEFAULT_EVENTS, MAX_EVENTS, MAX_MACHINES = 40, 100_000, 10_000

_MOVES = {
    "operating": "goes to work",
    "standby": "stands by",
    "waiting": "joins the queue",
    "in orbit": "joins the orbit",
    "in repair": "goes into repair",
    "rebooting": "forces a reboot",
}


def trace(
    model: Model | Shop,
    *,
    horizon: float | str | None = None,
    events: int | None = None,
    rng: Seed = None,
) -> Trace:
    """Run a shop once from time 0, to a `horizon` or for a number of `events`, or else for 40."""
    model, seed = as_model(model), seed_from(rng)
    until: float | None = in_unit("horizon", horizon, model.shop.unit)
    if until is not None:
        check_length("horizon", until)
    if events is not None:
        check_whole("events", events, 1, MAX_EVENTS)
    if model.shop.size > MAX_MACHINES:
        raise TooLargeError(f"trace follows up to {MAX_MACHINES:,} machines. Use simulate.")
    most = events or (MAX_EVENTS if until else DEFAULT_EVENTS)
    diary = _Diary(model.shop)
    run = ShopRun(model.shop, Streams(seed, (REPLICATION, 0)), ordered=False, ledger=diary)
    teller, steps, warnings = _Teller(run, diary), list[Step](), list[str]()
    time, ended, end = 0.0, None, until
    # A clock shows itself just before it ends, when the one before has had all its effects.
    for due in run.changes(until or math.inf):
        steps.append(teller.step(time, ended))
        if len(steps) > most:
            end = due
            if events is None and until:
                warnings.append(f"The trace stops at its limit of {MAX_EVENTS:,} events.")
            break
        time, ended = due, run.ending
    else:
        steps.append(teller.step(time, ended))
    notes = [*model.shop.rules.notes]
    if run.is_idle():
        but = ", but for changes of shift" * any(run.plant.calendar.running())
        notes.append(f"Nothing more can happen in this {'shop' if teller.names else 'model'}{but}.")
    return Trace(
        model=model,
        entries=dict(enumerate(steps)),
        notes=tuple(notes),
        warnings=tuple(warnings),
        lanes={teller.names[machine]: lane for machine, lane in teller.lanes.items()},
        variables=teller.variables,
        firings=teller.firings,
        horizon=end or 1.1 * time or 1.0,
        seed=seed,
    )


class _Diary(Ledger):
    """What switches and the user's events have done since the teller last looked."""

    def __init__(self, shop: Shop) -> None:
        super().__init__(shop)
        self.turn_page()

    def turn_page(self) -> None:
        self.drawn = Counter[tuple[EventRules, CaseRules]]()
        self.touched: dict[Machine, str] = {}

    def fired(self, event: EventRules, case: CaseRules) -> None:
        self.drawn[event, case] += 1

    def failed(self, machine: Machine) -> None:
        self.touched[machine] = "fails"

    def failed_to_switch(self, machine: Machine) -> None:
        self.touched[machine] = "fails to switch in"

    def renewed(self, machine: Machine, *, had_failed: bool) -> None:
        self.touched[machine] = "is renewed"


class _Teller:
    """Looks at the plant after each event, and puts what has changed into words."""

    def __init__(self, run: ShopRun, diary: _Diary) -> None:
        self._run, self._plant, self._diary = run, run.plant, diary
        self.names: dict[Machine, str] = {}
        self.lanes: dict[Machine, list[tuple[float, str]]] = {}
        self.variables: dict[str, list[int]] = {name: [] for name in run.plant.shop.variables}
        self.firings: dict[str, list[float]] = {event.name: [] for event in run.plant.shop.events}
        self._was_up = True
        self._interrupted: set[Machine] = set()

    def step(self, time: float, ended: Clock | None) -> Step:
        station, owner = self._plant.station, ended.owner if ended else None
        if not self.names:
            self._meet()
        for name, values in self.variables.items():
            values.append(self._plant.state[name])
        fired, then = self._firings(time), self._moves(time, ended)
        if owner and not fired and not then and self.lanes[owner][-1][1] == "in orbit":
            then.append("it is turned away")
        if self._run.up != self._was_up:
            then.append(f"the system is {'up' if self._run.up else 'down'}")
        self._was_up = self._run.up
        self._diary.turn_page()
        clauses = [listing(fired), listing(then, most=5)]
        if owner:  # "it" must not seem to be an event
            clauses.reverse()
        return Step(
            time=time,
            machine=self.names[owner] if owner else "",
            event=self._words(ended) if ended else "start",
            failed=len(self.names) - self._plant.floor.working,
            waiting=len(station.waiting),
            in_repair=station.busy,
            up=int(self._run.up),
            mode=self._mode() if self.names else "",
            then="; ".join(filter(None, clauses)),
        )

    def _words(self, ended: Clock) -> str:
        if ended.timer.ending is Ending.SHIFT:
            return "shift ends" if self._plant.station.off_shift else "shift begins"
        return ended.timer.words

    def _firings(self, time: float) -> list[str]:
        """The case that a timed event drew, and the instant events that fired."""
        told = []
        for (event, case), count in self._diary.drawn.items():
            if self.firings[event.name][-1:] != [time]:
                self.firings[event.name].append(time)
            which = f"case {event.cases.index(case) + 1}" * (len(event.cases) > 1)
            if not event.law:
                told.append(f"{event.name} fires" + f" {count:,} times" * (count > 1))
                told[-1] += which and f" with {which}"
            elif which:
                told.append(f"{which} is drawn")
        return told

    def _moves(self, time: float, ended: Clock | None) -> list[str]:
        """What became of each machine. That whose clock ended comes first."""
        told: list[str] = []
        for machine, place in self._places():
            lane, deeds = self.lanes[machine], []
            if machine in self._diary.touched:
                deeds.append(self._diary.touched[machine])
                self._interrupted.discard(machine)
            if not lane or lane[-1][1] != place:
                same_repair = not deeds and not (ended and machine is ended.owner)
                move = self._move(machine, place) if lane and same_repair else _MOVES[place]
                lane.append((time, place))
                deeds += [move] if ended or deeds else []
            if deeds and ended and machine is ended.owner:
                told.insert(0, f"it {listing(deeds)}")
            elif deeds:
                told.append(f"{self.names[machine]} {listing(deeds)}")
        return told

    def _move(self, machine: Machine, place: str) -> str:
        """Of a machine that has neither failed nor been mended just now."""
        if (self.lanes[machine][-1][1], place) == ("in repair", "waiting"):
            self._interrupted.add(machine)
            return "is interrupted"
        if machine in self._interrupted:
            self._interrupted.remove(machine)
            return "goes back into repair"
        return _MOVES[place]

    def _meet(self) -> None:
        machines = iter(self._plant.machines)
        for kind in self._plant.shop.machines:
            for number in range(1, kind.count + 1):
                self.names[next(machines)] = f"{kind.name or 'machine'} {number}"
        self.lanes = {machine: [] for machine in self.names}

    def _places(self) -> Iterator[tuple[Machine, str]]:
        waiting = "in orbit" if self._plant.retrial else "waiting"
        found: dict[Machine, str] = {}
        for fleet in self._plant.floor.fleets:
            found |= dict.fromkeys(fleet.operating, "operating")
            found |= dict.fromkeys(fleet.standby, "standby")
            found |= dict.fromkeys(fleet.waiting, waiting)
            found |= dict.fromkeys(fleet.in_repair, "in repair")
        return ((machine, found.get(machine, "rebooting")) for machine in self.names)

    def _mode(self) -> str:
        station = self._plant.station
        modes = {
            "rebooting": self._plant.rebooting,
            "broken": station.broken and not station.recovering,
            "recovering": station.recovering,
            "dormant": station.dormant,
            "on vacation": station.on_vacation,
            "off shift": station.off_shift,
            "closed": station.closed,
            "rushing": station.rush and station.backlog > station.rush.above,
        }
        usual = "busy" if station.busy else "idle"
        return ", ".join(name for name, holds in modes.items() if holds) or usual
