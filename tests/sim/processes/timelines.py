"""Small shops with rules, and their histories."""

import repairshop as rs
from repairshop.sim.conventions.streams import Streams
from repairshop.sim.processes.readings import Readings
from repairshop.sim.subjects.shops.observer import Observer
from repairshop.sim.subjects.shops.shop_run import ShopRun

NEVER = rs.Exponential(rate=0)


def fixed(time):
    return rs.Deterministic(mean=time)


def shop_of(count, life=NEVER, repair=NEVER, **sections):
    """One type of machine. Keys of the type and of the crew may stand among the sections."""

    def taken(*keys):
        return {key: sections.pop(key) for key in keys if key in sections}

    machines = rs.Machines(count=count, life=life, **taken("failed_at_start", "standby_life"))
    crew = rs.Repair(time=repair, **taken("crew", "on_duty"))
    return rs.Shop(machines=[machines], repair=crew, **sections)


def two_types(a, b, **sections):
    """Types `a` and `b`, by default of one machine each that never fails and is never repaired."""
    usual = {"count": 1, "life": NEVER, "repair": NEVER}
    machines = [rs.Machines(name="a", **usual | a), rs.Machines(name="b", **usual | b)]
    return rs.Shop(machines=machines, **sections)


def once(time, *others, **effects):
    """The sections for an event `once`, which fires at this time and sets `done`."""
    event = rs.Event(name="once", time=fixed(time), when="not done", set={"done": 1}, **effects)
    return {"variables": {"done": 0}, "events": [event, *others]}


def course(shop, until, *names, seed=0):
    """For the start and each event: its time, its words, and some variables once it has settled."""
    run = ShopRun(shop, Streams(seed), ordered=False)
    state = run.plant.state if run.plant.rules else Readings(run.plant)
    heads, states = [(0, "start")], []
    for time in run.changes(until):
        states.append([state[name] for name in names])
        heads.append((round(time, 9), run.ending.timer.words))
    states.append([state[name] for name in names])
    return [(*head, *values) for head, values in zip(heads, states, strict=True)]


def times_of(words, shop, until, seed=0):
    return [time for time, told in course(shop, until, seed=seed) if told == words]


def tally_of(shop, until, seed=0):
    return Observer(rs.Model(shop=shop), Streams(seed)).watch(until)
