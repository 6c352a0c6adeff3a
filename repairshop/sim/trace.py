"""`trace`: one SimPy run, told event by event."""

import math
from collections.abc import Iterator

from repairshop.checks import check_length, check_whole
from repairshop.errors import TooLargeError
from repairshop.model.model import Model, as_model
from repairshop.model.shop import Shop
from repairshop.results.traces import Step, Trace
from repairshop.sim.conventions.firing_order import Ending
from repairshop.sim.conventions.streams import REPLICATION, Seed, Streams, seed_from
from repairshop.sim.processes.clocks import Clock
from repairshop.sim.processes.machine import Machine
from repairshop.sim.subjects.shops.shop_run import ShopRun
from repairshop.text import listing

DEFAULT_EVENTS, MAX_EVENTS, MAX_MACHINES = 40, 100_000, 10_000

_EVENTS = {
    Ending.REBOOT: "reboot ends",
    Ending.RECOVERY: "station recovers",
    Ending.VACATION: "vacation ends",
    Ending.STARTUP: "start-up ends",
    Ending.REPAIR: "is repaired",
    Ending.RETRIAL: "retries",
    Ending.BREAKDOWN: "station breaks down",
    Ending.STANDBY_FAILURE: "fails on standby",
    Ending.FAILURE: "fails",
}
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
    horizon: float | None = None,
    events: int | None = None,
    rng: Seed = None,
) -> Trace:
    """Run a shop once from time 0, to a `horizon` or for a number of `events`, or else for 40."""
    model, seed = as_model(model), seed_from(rng)
    if horizon is not None:
        check_length("horizon", horizon)
    if events is not None:
        check_whole("events", events, 1, MAX_EVENTS)
    if model.shop.size > MAX_MACHINES:
        raise TooLargeError(f"trace follows up to {MAX_MACHINES:,} machines. Use simulate.")
    most = events or (MAX_EVENTS if horizon else DEFAULT_EVENTS)
    run = ShopRun(model.shop, Streams(seed, (REPLICATION, 0)), ordered=False)
    teller, steps, warnings = _Teller(run), list[Step](), list[str]()
    time, ended, end = 0.0, None, horizon
    # A clock shows itself just before it ends, when the one before has had all its effects.
    for due in run.changes(horizon or math.inf):
        steps.append(teller.step(time, ended))
        if len(steps) > most:
            end = due
            if events is None and horizon:
                warnings.append(f"The trace stops at its limit of {MAX_EVENTS:,} events.")
            break
        time, ended = due, run.ending
    else:
        steps.append(teller.step(time, ended))
    return Trace(
        model=model,
        entries=dict(enumerate(steps)),
        notes=("Nothing more can happen in this shop.",) * run.is_idle(),
        warnings=tuple(warnings),
        lanes={teller.names[machine]: lane for machine, lane in teller.lanes.items()},
        horizon=end or 1.1 * time or 1.0,
        seed=seed,
    )


class _Teller:
    """Looks at the plant after each event, and puts what has changed into words."""

    def __init__(self, run: ShopRun) -> None:
        self._run, self._plant = run, run.plant
        self.names: dict[Machine, str] = {}
        self.lanes: dict[Machine, list[tuple[float, str]]] = {}
        self._was_up = True

    def step(self, time: float, ended: Clock | None) -> Step:
        station, owner = self._plant.station, ended.owner if ended else None
        if not self.names:
            self._meet()
        then: list[str] = []
        for machine, place in self._places():
            lane = self.lanes[machine]
            if not lane or lane[-1][1] != place:
                lane.append((time, place))
                if machine is owner:
                    then.insert(0, f"it {_MOVES[place]}")
                elif ended:
                    then.append(f"{self.names[machine]} {_MOVES[place]}")
        if ended and ended.timer.ending is Ending.RETRIAL and not then:
            then.append("it is turned away")
        if self._run.up != self._was_up:
            then.append(f"the system is {'up' if self._run.up else 'down'}")
        self._was_up = self._run.up
        return Step(
            time=time,
            machine=self.names[owner] if owner else "",
            event=_EVENTS[ended.timer.ending] if ended else "start",
            failed=len(self.names) - self._plant.floor.working,
            waiting=len(station.waiting),
            in_repair=station.busy,
            up=int(self._run.up),
            mode=self._mode(),
            then=listing(then, most=5),
        )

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
            "closed": station.closed,
            "rushing": station.rush and station.backlog > station.rush.above,
        }
        usual = "busy" if station.busy else "idle"
        return ", ".join(name for name, holds in modes.items() if holds) or usual
