"""Each recipe against a closed form, or a chain that is written out from its description.

A check gets the recipe's parameters as `p`, and returns the values that it expects. It runs at
the parameters of the file, and again at others, to show that the file follows them.
"""

import itertools
from math import comb, exp, factorial, prod
from types import SimpleNamespace

import numpy as np
import pytest
from chains_by_hand import Shares, balance, birth_death, generator, spell, steady, with_timer

import repairshop as rs
from repairshop.model.files.catalogue import RECIPES

CHECKS = {}


def recipe(name, **others):
    def register(check):
        CHECKS[name] = check, others
        return check

    return register


@pytest.mark.parametrize("changed", [False, True], ids=["shipped", "changed"])
@pytest.mark.parametrize("name", [name for group in RECIPES.values() for name in group])
def test_a_recipe_has_its_independent_values(name, changed):
    assert name in CHECKS, "Every recipe needs an independent check in this file."
    check, others = CHECKS[name]
    model = rs.load(name).with_parameters(**(others if changed else {}))
    values = {key: x if x % 1 else int(x) for key, x in model.parameters.items()}
    expected = check(SimpleNamespace(**values, lam=values.get("lambda")))
    solution = rs.solve(model)
    assert len(expected) >= 2
    assert {key: solution[key] for key in expected} == pytest.approx(expected, rel=1e-9)
    assert solution.exact
    assert not solution.warnings


def usual(shares, most, failed=lambda state: state):
    """The mean number failed, and the availability of a system that can lose `most` machines."""
    return {
        "failed": shares.mean(failed),
        "availability": shares.mean(lambda state: failed(state) <= most),
    }


def first(state):
    return state[0]


def failures(p, n):
    """The failure rate of M positions with S cold standbys, when n machines have failed."""
    return p.lam * min(p.M, p.M + p.S - n)


# Machines


@recipe("warm-and-cold-standbys", W=3, C=1, alpha=0.09)
def warm_and_cold_standbys(p):
    def birth(n):
        if n <= p.C:
            return p.M * p.lam + p.W * p.alpha
        if n <= p.C + p.W:
            return p.M * p.lam + (p.C + p.W - n) * p.alpha
        return (p.M + p.W + p.C - n) * p.lam

    return usual(birth_death(p.M + p.W + p.C, birth, lambda n: p.mu), p.W + p.C)


@recipe("load-sharing", M=4, K=2, strain=0.7)
def load_sharing(p):
    def birth(n):
        return p.lam * p.M**p.strain * (p.M - n) ** (1 - p.strain)

    return usual(birth_death(p.M, birth, lambda n: p.mu), p.M - p.K)


@recipe("degraded-failure", S=1, m=3, lambda_d=0.35)
def degraded_failure(p):
    def birth(n):
        return p.M * p.lam if n <= p.S else (p.M + p.S - n) * p.lambda_d

    return usual(birth_death(p.M + p.S, birth, lambda n: p.mu), p.M + p.S - p.m)


@recipe("common-cause", M=5, beta=0.6)
def common_cause(p):
    def moves(n):
        yield (p.M - n) * (1 - p.beta) * p.lam, n + 1
        yield p.beta * p.lam, p.M
        yield p.mu * (n > 0), n - 1

    shares = steady(0, moves)
    return usual(shares, p.M - p.K) | {"failure_rate": p.lam * (p.M - shares.mean(int))}


@recipe("failure-modes", S=1, lambda2=0.05, mu1=3)
def failure_modes(p):
    """The state is the queue itself, with the mode of each machine in it."""

    def moves(queue):
        operating = min(p.M, p.M + p.S - len(queue))
        yield operating * p.lambda1, (*queue, "minor")
        yield operating * p.lambda2, (*queue, "major")
        if queue:
            yield p.mu1 if queue[0] == "minor" else p.mu2, queue[1:]

    return usual(steady((), moves), p.S, len)


@recipe("suspended-animation", K=4, mu=0.5)
def suspended_animation(p):
    """The plain chain, cut off at the first state in which the system is down."""
    shares = birth_death(p.M - p.K + 1, lambda n: (p.M - n) * p.lam, lambda n: p.mu)
    return usual(shares, p.M - p.K) | {"outage_rate": shares[p.M - p.K + 1] * p.mu}


@recipe("periodic-inspection", M=2, K=1, T=25, mu=0.3)
def periodic_inspection(p):
    def moves(state):
        hidden, found = state
        yield (p.M - hidden - found) * p.lam, (hidden + 1, found)
        yield p.mu * (found > 0), (hidden, found - 1)

    shares = with_timer((0, 0), moves, time=p.T, runs=lambda x: True, ends=lambda x: (0, sum(x)))
    down = shares.mean(lambda state: sum(state) > p.M - p.K)
    return {"hidden": shares.mean(first), "unavailability": down, "cost": 20 / p.T + 100 * down}


def test_with_instant_repairs_an_inspected_channel_has_the_textbook_unavailability():
    model = rs.load("periodic-inspection").with_parameters(M=1, K=1, mu=1e7)
    x = model.parameters["lambda"] * model.parameters["T"]
    assert rs.solve(model)["unavailability"] == pytest.approx(1 - (1 - exp(-x)) / x, rel=1e-6)


# Arrivals


@recipe("balking", R=3, b=0.3)
def balking(p):
    def birth(n):
        return (p.M - n) * p.lam * (1 if n < p.R else p.b)

    shares = birth_death(p.M, birth, lambda n: min(n, p.R) * p.mu)
    balks = shares.mean(lambda n: (p.M - n) * p.lam - birth(n))
    return usual(shares, p.M - p.K) | {"balking_rate": balks}


@recipe("impatient-machines", S=1, r=2)
def impatient_machines(p):
    shares = birth_death(p.M + p.S, lambda n: failures(p, n), lambda n: p.mu + (n - 1) * p.r)
    repaired = p.mu * (1 - shares[0]) / shares.mean(lambda n: failures(p, n))
    return usual(shares, p.S) | {"reneged": 1 - repaired}


@recipe("switching-failure", S=2, q=0.55)
def switching_failure(p):
    def moves(n):
        standby = max(p.S - n, 0)
        for spoilt in range(standby):
            yield failures(p, n) * p.q**spoilt * (1 - p.q), n + 1 + spoilt
        yield failures(p, n) * p.q**standby, n + 1 + standby
        yield standby * p.alpha, n + 1
        yield p.mu * (n > 0), n - 1

    return usual(steady(0, moves), p.S)


@recipe("reconfiguration-delay", M=2, c=0.7, delay=0.3)
def reconfiguration_delay(p):
    """Covered and uncovered failures lead to states of their own."""

    def moves(state):
        n, halt = state
        if halt:
            yield 1 / getattr(p, halt), (n, None)
            return
        yield p.mu * (n > 0), (n - 1, None)
        if n == p.M - 1:
            yield p.lam, (p.M, None)
        else:
            yield (p.M - n) * p.lam * p.c, (n + 1, "delay")
            yield (p.M - n) * p.lam * (1 - p.c), (n + 1, "reboot")

    shares = steady((0, None), moves)
    return {
        "failed": shares.mean(first),
        "availability": shares.mean(lambda state: state[0] < p.M and not state[1]),
        "reconfiguring": shares.mean(lambda state: state[1] == "delay"),
    }


@recipe("random-environment", stress=3, spell=20, share=0.4)
def random_environment(p):
    def moves(state):
        n, harsh = state
        yield failures(p, n) * (p.stress if harsh else 1), (n + 1, harsh)
        yield p.mu * (n > 0), (n - 1, harsh)
        yield 1 / (p.spell if harsh else p.spell / p.share - p.spell), (n, not harsh)

    return usual(steady((0, False), moves), p.S, first) | {"harsh": p.share}


# Crew


@recipe("service-pressure", R=3, a=1.4)
def service_pressure(p):
    def death(n):
        return n * p.mu if n < p.R else p.R * p.mu * (n / (n + 1) * (p.R + 1) / p.R) ** p.a

    return usual(birth_death(p.M + p.S, lambda n: failures(p, n), death), p.S)


@recipe("extra-repairer", R=2, N=5, mu=0.5)
def extra_repairer(p):
    def death(n):
        return p.mu * (min(n, p.R) if n < p.N else p.R + 1)

    shares = birth_death(p.M + p.S, lambda n: failures(p, n), death)
    return usual(shares, p.S) | {"helping": shares.mean(lambda n: n >= p.N)}


@recipe("triadic", N=4, M=7, Q=3, mu=0.6)
def triadic(p):
    def moves(state):
        n, crew = state
        called = (crew, n + 1) in [(0, p.N), (1, p.M)]
        dismissed = (crew, n - 1) in [(2, p.Q), (1, 0)]
        yield (10 - n) * p.lam, (n + 1, crew + called)
        yield crew * p.mu, (n - 1, crew - dismissed)

    shares = steady((0, 0), moves)
    return usual(shares, 4, first) | {"called": shares.mean(lambda state: state[1])}


@recipe("heterogeneous-repairers", N=1, mu2=0.6)
def heterogeneous_repairers(p):
    """The fast repairer is busy whenever a machine has failed that the slow one does not have."""

    def moves(state):
        n, slow = state
        yield (p.M - n) * p.lam, (n + 1, slow or n >= p.N)
        yield p.mu1 * (n > slow), (n - 1, slow)
        yield p.mu2 * slow, (n - 1, n - 2 >= p.N)

    shares = steady((0, False), moves)
    return usual(shares, p.M - p.K, first) | {"slow": shares.mean(lambda state: state[1])}


@recipe("unreliable-repairers", R=2, alpha=0.4)
def unreliable_repairers(p):
    def moves(state):
        n, fit = state
        yield failures(p, n), (n + 1, fit)
        yield min(n, fit) * p.mu, (n - 1, fit)
        yield fit * p.alpha, (n, fit - 1)
        yield (p.R - fit) * p.beta, (n, fit + 1)

    out = p.R * p.alpha / (p.alpha + p.beta)
    return usual(steady((0, p.R), moves), p.S, first) | {"out": out}


@recipe("own-vacations", R=2, theta=1.5)
def own_vacations(p):
    def moves(state):
        n, busy = state
        yield min(8, 10 - n) * 0.15, (n + 1, busy)
        yield busy, (n - 1, min(busy, n - 1))
        yield (p.R - busy) * p.theta, (n, min(busy + 1, n))

    shares = steady((0, 0), moves)
    return usual(shares, 2, first) | {"away": p.R - shares.mean(lambda state: state[1])}


@recipe("bernoulli-vacations", p=0.8, theta=2)
def bernoulli_vacations(p):
    def moves(state):
        n, away = state
        yield failures(p, n), (n + 1, away)
        if away:
            yield p.theta, (n, False)
        elif n:
            yield p.mu * p.p, (n - 1, True)
            yield p.mu * (1 - p.p), (n - 1, False)

    shares = steady((0, False), moves)
    return usual(shares, p.S, first) | {"away": shares.mean(lambda state: state[1])}


@recipe("setup-time", N=3, setup=0.7)
def setup_time(p):
    def moves(state):
        n, stages = state  # of the set-up, that are still to do
        yield failures(p, n), (n + 1, stages)
        if not stages:
            yield p.mu, (n - 1, 3 if n == 1 else 0)
        elif n >= p.N:
            yield 3 / p.setup, (n, stages - 1)

    return usual(steady((0, 3), moves), p.S, first)


@recipe("t-policy", M=5, T=8)
def t_policy(p):
    """A cycle is one absence, in which machines fail independently, and the work that follows."""
    chance = 1 - exp(-p.lam * p.T)
    found = [comb(p.M, n) * chance**n * (1 - chance) ** (p.M - n) for n in range(p.M + 1)]
    at_work = [0]  # the time with n failed: each step up to n or beyond is undone by a repair
    for n in range(1, p.M + 1):
        at_work.append((sum(found[n:]) + at_work[-1] * (p.M - n + 1) * p.lam) / p.mu)
    cycle = p.T + sum(at_work)
    lost = p.M * (p.T - chance / p.lam) + sum(n * time for n, time in enumerate(at_work))
    return {"failed": lost / cycle, "on_vacation": p.T / cycle, "visits": 1 / cycle}


@recipe("weekday-crew", spares=1, fitters=2, life=500)
def weekday_crew(p):
    """The chain at the start of each week, from the exponentials of the week's eleven spells."""

    def rates(on_shift):
        def moves(n):
            yield min(10, 10 + p.spares - n) / p.life, n + 1
            yield on_shift * min(n, p.fitters) / p.work, n - 1

        return generator(0, moves)[1]

    hours = [8, 9, 15, 9, 15, 9, 15, 9, 15, 9, 55]
    spells = [spell(rates(i % 2), length) for i, length in enumerate(hours)]
    week = np.linalg.multi_dot([after for after, _ in spells])
    now, times = balance(week - np.eye(len(week))), 0
    for after, spent in spells:
        now, times = now @ after, times + now @ spent
    return usual(Shares(enumerate(times / 168)), p.spares) | {"off_shift": 1 - 45 / 168}


# Repair


@recipe("second-optional-repair", R=3, theta=0.7, mu2=0.8)
def second_optional_repair(p):
    def moves(state):
        n, second = state
        essential = (min(n, p.R) - second) * p.mu1
        yield failures(p, n), (n + 1, second)
        yield essential * p.theta, (n, second + 1)
        yield essential * (1 - p.theta), (n - 1, second)
        yield second * p.mu2, (n - 1, second - 1)

    return usual(steady((0, 0), moves), p.S, first)


@recipe("rework", M=4, p=0.6, attempt=0.5)
def rework(p):
    """Takács's formula for one repairer, with a geometric number of attempts as the repair."""

    def transform(s):
        return (1 - p.p) * exp(-s * p.attempt) / (1 - p.p * exp(-s * p.attempt))

    mean = p.attempt / (1 - p.p)
    terms = (
        comb(p.M - 1, n) * prod(1 / transform(k * p.lam) - 1 for k in range(1, n + 1))
        for n in range(p.M)
    )
    rate = (1 - 1 / (1 + p.M * p.lam * mean * sum(terms))) / mean
    return {
        "failed": p.M - rate / p.lam,
        "attempt_rate": rate / (1 - p.p),
        "down_time": p.M / rate - 1 / p.lam,
    }


@recipe("batch-repair", a=3, b=5, cycle=4)
def batch_repair(p):
    def loaded(n):
        return n, min(n, p.b) if n >= p.a else 0

    def moves(state):
        n, batch = state
        yield failures(p, n), (n + 1, batch) if batch else loaded(n + 1)

    shares = with_timer(
        (0, 0), moves, time=p.cycle, runs=lambda x: x[1] > 0, ends=lambda x: loaded(x[0] - x[1])
    )
    size = shares.mean(lambda x: x[1]) / shares.mean(lambda x: x[1] > 0)
    return usual(shares, p.S, first) | {"batch_size": size}


@recipe("group-replacement", m=7, delay=5)
def group_replacement(p):
    """A cycle is m failures and the delay, in which the others fail independently."""
    stays = [1 / ((p.M - n) * p.lam) for n in range(p.m)]
    cycle = sum(stays) + p.delay
    late = (p.M - p.m) * (1 - exp(-p.lam * p.delay))
    lost = sum(n * stay for n, stay in enumerate(stays)) + p.M * p.delay - late / p.lam
    return {
        "failed": lost / cycle,
        "replacement_rate": 1 / cycle,
        "cost": (100 + 5 * (p.m + late) + 4 * lost) / cycle,
    }


@recipe("two-stations", M=7, p=0, k=1)
def two_stations(p):
    """The product form of a closed network, from the work that a failure brings to each node."""
    minor, major = 0.5 * (1 - p.p), 4 * (p.p + (1 - p.p) * p.k)
    weights = {
        (w, i, j): 10**w / factorial(w) * minor**i * major**j / 2 ** max(j - 1, 0)
        for w, i, j in itertools.product(range(p.M + 1), repeat=3)
        if w + i + j == p.M
    }
    shares = Shares({state: x / sum(weights.values()) for state, x in weights.items()})
    return {
        "working": shares.mean(first),
        "major": shares.mean(lambda state: state[2]),
        "availability": shares.mean(lambda state: state[0] >= 4),
    }


@recipe("preemption", presses=4, lathes=3, R=1)
def preemption(p):
    """The lathes get only the repairers that the presses leave."""

    def moves(state):
        i, j = state
        yield (p.presses - i) / p.press_life, (i + 1, j)
        yield (p.lathes - j) / p.lathe_life, (i, j + 1)
        yield min(i, p.R) / p.press_repair, (i - 1, j)
        yield min(j, max(p.R - i, 0)) / p.lathe_repair, (i, j - 1)

    shares = steady((0, 0), moves)
    return {
        "failed_press": shares.mean(first),
        "failed_lathe": shares.mean(lambda state: state[1]),
        "availability": shares.mean(lambda x: x[0] <= p.presses - 2 and x[1] <= p.lathes - 2),
    }


@recipe("spare-parts", R=2, s=0, Q=3, lead=2)
def spare_parts(p):
    def moves(state):
        n, stock = state
        yield failures(p, n), (n + 1, stock)
        yield p.mu * min(n, stock, p.R), (n - 1, stock - 1)

    shares = with_timer(
        (0, p.s + p.Q),
        moves,
        time=p.lead,
        runs=lambda x: x[1] <= p.s,
        ends=lambda x: (x[0], x[1] + p.Q),
    )
    return usual(shares, p.S, first) | {
        "stock": shares.mean(lambda state: state[1]),
        "stockout": shares.mean(lambda state: state[1] == 0),
    }
