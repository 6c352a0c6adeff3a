"""SimPy scripts as users write them, two of each kind that can mislead a study."""

import random

import numpy as np
import simpy


def slow_beside_quick(env, rng, watch, flips=100):
    """Up for 157 of every 164."""
    now = {"up": True, "flag": False}

    def machine():
        while True:
            yield env.timeout(random.uniform(132, 182))
            now["up"] = False
            yield env.timeout(random.uniform(4, 10))
            now["up"] = True

    def flip():
        while True:
            yield env.timeout(random.expovariate(flips))
            now["flag"] = not now["flag"]

    env.process(machine())
    env.process(flip())
    watch.up(lambda: now["up"])
    watch.state("flag", lambda: now["flag"])
    return now


def tool_worn_by_parts(env, rng, watch):
    """No wait is long: a tool is dull for the last 1,000 of every 5,000 parts."""
    parts, made = [0], watch.rate("parts")

    def press():
        while True:
            yield env.timeout(rng.exponential(0.01))
            parts[0] = (parts[0] + 1) % 5000
            made()

    env.process(press())
    watch.state("dull", lambda: parts[0] >= 4000)


def line(env, rng, watch, arrivals=0.8, customers=None, servers=1):
    """An M/M/c queue with a service rate of 1."""
    desk = simpy.Resource(env, servers)

    def customer():
        with desk.request() as turn:
            yield turn
            yield env.timeout(random.expovariate(1))

    def source():
        for _ in iter(int, 1) if customers is None else range(customers):
            yield env.timeout(random.expovariate(arrivals))
            env.process(customer())

    env.process(source())
    watch.resource("desk", desk)


def orders_until_closing(env, rng, watch):
    """The orders stop at a fixed time, and a clerk's rounds keep the run alive."""
    tray = simpy.Store(env)

    def orders():
        while env.now < 2000:
            yield env.timeout(np.random.exponential(2))  # noqa: NPY002
            yield tray.put(None)

    def clerk():
        while True:
            yield env.timeout(np.random.exponential(1))  # noqa: NPY002
            tray.items[:1] = []

    env.process(orders())
    env.process(clerk())
    watch.state("waiting", lambda: len(tray.items))


def own_environment(env, rng, watch):
    env, up = simpy.Environment(), [True]

    def machine():
        yield env.timeout(rng.exponential(10))
        up[0] = False

    env.process(machine())
    watch.up(lambda: up[0])


class Kiln:
    def __init__(self):
        self.env, self.hot = simpy.Environment(), True
        self.env.process(self.cool())

    def cool(self):
        yield self.env.timeout(random.expovariate(0.1))
        self.hot = False


def environment_in_an_object(env, rng, watch):
    def clock():
        while True:
            yield env.timeout(random.expovariate(1))

    kiln = Kiln()
    env.process(clock())
    watch.up(lambda: kiln.hot)


def fleet(env, rng, watch, machines=5, spread=2, repair=4):
    """Lives of about 100, and one repairer. Exponential repairs make the law of life irrelevant."""
    crew, down = simpy.Resource(env), set()

    def machine(number):
        while True:
            yield env.timeout(random.uniform(100 - spread, 100 + spread))
            down.add(number)
            with crew.request() as turn:
                yield turn
                yield env.timeout(random.expovariate(1 / repair))
            down.remove(number)

    for number in range(machines):
        env.process(machine(number))
    watch.state("failed", lambda: len(down))
    watch.up(lambda: len(down) < 2)


def lamps(env, rng, watch, spread=1.5):
    """Three lamps on their own, each out for a fifth of the time. Each life is a new process."""
    lit = [True] * 3

    def life(number):
        yield env.timeout(rng.normal(80, spread))
        lit[number] = False
        yield env.timeout(20)
        lit[number] = True
        env.process(life(number))

    for number in range(3):
        env.process(life(number))
    watch.up(lambda: all(lit))


BUSY = {"count": 0}


def cleans_up_a_global(env, rng, watch):
    """Busy for 0.6 of the time."""
    BUSY["count"] = 0

    def worker():
        while True:
            yield env.timeout(rng.exponential(2))
            BUSY["count"] += 1
            try:
                yield env.timeout(rng.exponential(3))
            finally:
                BUSY["count"] -= 1

    env.process(worker())
    watch.state("busy", lambda: BUSY["count"])


class Call:
    """A count on the class, which is never reset, and a clean-up that draws a number."""

    going = 0

    def __enter__(self):
        Call.going += 1

    def __exit__(self, *_):
        Call.going -= 1
        random.random()


def cleans_up_a_class(env, rng, watch):
    """An infinite-server queue with a mean of 4."""

    def call():
        with Call():
            yield env.timeout(random.expovariate(0.5))

    def source():
        while True:
            yield env.timeout(random.expovariate(2))
            env.process(call())

    env.process(source())
    watch.state("calls", lambda: Call.going)


def waits_only(env, rng, watch):
    """An M/M/1 queue at load 0.5, whose mean wait is 1."""
    desk, waited = simpy.Resource(env), watch.mean("wait")

    def customer(came):
        with desk.request() as turn:
            yield turn
            waited(env.now - came)
            yield env.timeout(rng.exponential(1))

    def source():
        while True:
            yield env.timeout(rng.exponential(2))
            env.process(customer(env.now))

    env.process(source())


def lindley(env, rng, watch, gap=2.0):
    """An M/D/1 queue as a recursion in one process. At load 0.5 its mean wait is 0.5."""
    waited = watch.mean("wait")

    def arrivals(wait=0.0):
        while True:
            yield env.timeout(since := rng.exponential(gap))
            waited(wait := max(0.0, wait + 1 - since))

    env.process(arrivals())


def backlog(env, rng, watch):
    """More jobs than a worker can do, kept as items and not as processes."""
    jobs = simpy.Store(env)

    def source():
        while True:
            yield env.timeout(random.expovariate(1.1))
            jobs.put(None)

    def worker():
        while True:
            yield jobs.get()
            yield env.timeout(1)

    env.process(source())
    env.process(worker())
    watch.state("jobs", lambda: len(jobs.items))


def raises_stop(env, rng, watch):
    def machine():
        yield env.timeout(rng.exponential(10))
        raise simpy.core.StopSimulation(None)

    env.process(machine())
    watch.up(lambda: True)


def stops_at_an_event(env, rng, watch):
    """As `env.run(until=done)` does it, and only after many events."""
    done, made = env.event(), watch.rate("parts")
    done.callbacks.append(simpy.core.StopSimulation.callback)

    def press():
        while True:
            yield env.timeout(rng.exponential(1))
            made()
            if env.now > 1500 and not done.triggered:
                done.succeed()

    env.process(press())
