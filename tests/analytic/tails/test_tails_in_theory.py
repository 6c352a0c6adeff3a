"""Exact tails against closed forms, which are worked out here in 50 digits."""

import math

import mpmath as mp
import numpy as np
import pytest
from cases import raid6
from scipy import stats
from scipy.integrate import quad

import repairshop as rs
from repairshop.analytic.dispatch import whole_chain
from repairshop.analytic.tails.down_ticks import Ticks, settled
from repairshop.statespace.graphs import moves_only


@pytest.fixture(autouse=True)
def fifty_digits():
    with mp.workdps(50):
        yield


def close(values, rel=1e-9):
    return pytest.approx([float(x) for x in values], rel=rel, abs=0)


def plant(count, life, repair, crew=1, **more):
    life, repair = (rs.Exponential(rate=x) if np.isscalar(x) else x for x in (life, repair))
    machines = [rs.Machines(count=count, life=life)]
    return rs.Shop(machines=machines, repair=rs.Repair(time=repair, crew=crew), **more)


def classic_wait(machines, crew, life, repair, x):
    """By the arrival theorem, a failure finds the steady state of a shop with one machine less."""
    weights = [mp.mpf(1)]
    for n in range(1, machines):
        weights.append(weights[-1] * (machines - n) * life / (min(n, crew) * repair))
    erlang = (mp.gammainc(k, crew * repair * x, regularized=True) for k in range(1, machines))
    return mp.fdot(weights[crew:], erlang) / mp.fsum(weights)


@pytest.mark.parametrize("method", ["auto", "squaring", "sparse-lu"])
@pytest.mark.parametrize(
    ("machines", "crew", "life"), [(15, 1, 0.15), (15, 3, 0.5), (12, 10, 1e-9), (25, 2, 4)]
)
def test_the_waits_of_classic(machines, crew, life, method):
    shop = rs.load("classic").with_parameters(M=machines, c=crew, **{"lambda": life})
    x = [0, 0.01, 1, 2, 5, 15]
    found = rs.tail(shop, of="wait_time", beyond=x, method=method)
    assert found.exact
    assert found["wait_time"] == close(classic_wait(machines, crew, life, 3, t) for t in x)


def test_the_down_time_of_classic_adds_a_repair_to_the_wait():
    def beyond(x):
        waited = mp.quad(lambda s: 3 * mp.exp(-3 * s) * classic_wait(6, 2, 1, 3, x - s), [0, x])
        return mp.exp(-3 * x) + waited

    found = rs.tail(plant(6, 1, 3, crew=2), of="down_time", beyond=[0.5, 4])
    assert found["down_time"] == close(map(beyond, [0.5, 4]))


def test_quantiles_are_the_inverse_and_0_within_the_atom():
    shares = [0.2, 0.37, 0.5, 0.95, 1 - 2**-40]
    found = rs.tail(rs.load("classic"), of="wait_time", quantiles=shares)["wait_time"]
    assert found[0] == 0  # 36.9% of the failures do not wait
    assert [classic_wait(15, 1, 0.15, 3, x) for x in found[1:]] == close(1 - q for q in shares[1:])


def test_a_stiff_orbit_keeps_the_digits_of_its_far_tail():
    """With one machine and no cover to fail, its own calls are all that it waits for."""
    slow = rs.Retrial(time=rs.Exponential(rate=1e-3))
    shop = plant(1, 1, 1e5, retrial=slow, vacation=rs.Vacation(duration=rs.Exponential(rate=1e-30)))
    assert rs.tail(shop, of="wait_time", beyond=2e32)["wait_time"] == pytest.approx(math.exp(-200))


@pytest.mark.parametrize(
    ("machines", "required", "crew", "life", "repair"),
    [(5, 3, 1, 0.4, 1.0), (8, 6, 1, 1e-5, 1 / 24), (7, 7, 3, 2.0, 0.5), (30, 2, 2, 1e-4, 1.0)],
)
def test_the_outages_of_a_birth_and_death_shop(machines, required, crew, life, repair):
    """An outage is the first passage down from the lowest level at which the system is down."""
    levels = range(machines - required + 1, machines + 1)
    generator = mp.zeros(len(levels))
    for i, n in enumerate(levels):
        birth, death = (machines - n) * mp.mpf(life), min(n, crew) * mp.mpf(repair)
        generator[i, i] = -birth - death
        for j, rate in ((i + 1, birth), (i - 1, death)):
            if 0 <= j < len(levels):
                generator[i, j] = rate
    x = np.array([0.1, 1, 10, 200]) / repair
    shop = plant(machines, life, repair, crew, required=required)
    found = rs.tail(shop, of="outage_length", beyond=x)["outage_length"]
    assert found == close(mp.fsum(mp.expm(generator * t)[0, :]) for t in x)


def total_of_one(life, repair, within, x):
    """Barlow and Hunter's integral of a Bessel function, for a machine that starts up."""
    a = mp.mpf(life) * (within - x)

    def density(y):
        return (
            mp.exp(-a - repair * y)
            * mp.sqrt(a * repair / y)
            * mp.besseli(1, 2 * mp.sqrt(a * repair * y))
        )

    size = density(x + 1 / repair)  # the rule's tolerance is absolute
    cuts = [x + k / repair for k in (0, 1, 4, 16, 64, 256)]
    return size * mp.quad(lambda y: density(y) / size, [*cuts, mp.inf])


@pytest.mark.parametrize("method", ["uniformization", "squaring"])
@pytest.mark.parametrize(
    ("life", "repair", "within", "x"),
    [(0.3, 2, 10, [0, 0.5, 9.99]), (1e-9, 1 / 24, 8760, [0, 8, 4000]), (1, 1, 100, [40, 55, 90])],
)
def test_the_total_outage_of_one_machine(life, repair, within, x, method):
    shop = plant(1, life, repair)
    found = rs.tail(shop, of="outage_total", within=within, beyond=[*x, within], method=method)
    with mp.workdps(20):
        right = [total_of_one(life, repair, within, t) for t in x]
    assert found["outage_total"] == close([*right, 0])


def test_a_total_stays_cheap_and_exact_over_a_billion_events():
    """A flag that flickers while the machine works changes nothing."""
    flicker = rs.Event(name="flicker", time=rs.Exponential(rate=1e5), when="up", set={"x": "1 - x"})
    shop = plant(1, 1e-4, 0.25, variables={"x": 0}, events=[flicker])
    found = rs.tail(shop, of="outage_total", within=1e4, beyond=[0, 8, 300], quantiles=0.9)
    *chances, quantile = found["outage_total"]
    with mp.workdps(20):
        assert [*chances, 0.1] == close(
            total_of_one(1e-4, 0.25, 1e4, x) for x in (0, 8, 300, quantile)
        )


def busy(**more):
    """The one machine, and a count that wanders over 150 values while it works."""
    time = rs.Exponential(rate=1e3)
    events = [
        rs.Event(name="rise", time=time, when="up and x < 149", set={"x": "x + 1"}),
        rs.Event(name="fall", time=time, when="up and x > 0", set={"x": "0"}),
        *more.pop("events", ()),
    ]
    return plant(1, 1e-4, 0.25, variables={"x": 0, "age": 0}, events=events, **more)


def test_and_in_a_wider_chain_that_soon_forgets_its_start():
    found = rs.tail(busy(), of="outage_total", within=1e4, beyond=[0, 8, 300])
    assert found.solver == "uniformization"  # which could never go through all the ticks
    with mp.workdps(20):
        assert found["outage_total"] == close(total_of_one(1e-4, 0.25, 1e4, x) for x in (0, 8, 300))


@pytest.mark.parametrize(("rate", "settles"), [(1e3, True), (1e-6, False)])
def test_but_not_if_a_slow_change_has_yet_to_show(rate, settles):
    """After three steps the machine wears ten times as fast. Early ticks miss slow steps."""
    time = rs.Exponential(rate=rate)
    ageing = rs.Event(name="ageing", time=time, when="up and age < 3", set={"age": "age + 1"})
    chain = whole_chain(busy(speeds={"life": "where(age < 3, 1e-4, 1e-3)"}, events=[ageing]), 10**4)
    ticks = Ticks(moves_only(chain.rates), ~chain.up, np.eye(1, len(chain)).ravel(), within=1e7)
    assert bool(settled(ticks, most=0, terms=1, seconds=1)) == settles


@pytest.mark.parametrize("method", ["uniformization", "squaring"])
def test_any_outage_at_all_is_the_unreliability(method):
    for shop, within in ((raid6(), 8760), (plant(30, 1e-3, 1, required=1), 0.01)):
        found = rs.tail(shop, of="outage_total", within=within, beyond=0, method=method)
        right = rs.reliability(shop, at=within)["unreliability"]
        assert found["outage_total"] == pytest.approx(right, rel=1e-9, abs=0)


@pytest.mark.parametrize("method", ["uniformization", "squaring"])
def test_a_total_that_starts_down_or_never_ends(method):
    ask = {"of": "outage_total", "within": 10, "beyond": [0, 3, 9.5], "method": method}
    x = np.array(ask["beyond"])
    assert rs.tail(plant(1, 0.2, 1, crew=0), **ask)["outage_total"] == close(
        -np.expm1(0.2 * (x - 10))
    )
    mended = rs.Chain(start=1, moves=lambda n: [(0, 0.5)] * n, up=lambda n: n == 0)
    assert rs.tail(mended, **ask)["outage_total"] == close(np.exp(-0.5 * x))


ERLANG = rs.Erlang(phases=3, mean=2)
MIXTURE = rs.Hyperexponential(probabilities=[0.8, 0.2], means=[0.5, 8])
X = np.array([0.3, 2, 25])
TAILS = {
    ERLANG: stats.gamma(3, scale=2 / 3).sf(X),
    MIXTURE: 0.8 * np.exp(-X / 0.5) + 0.2 * np.exp(-X / 8),
}


@pytest.mark.parametrize("law", TAILS)
def test_the_marked_machine_keeps_its_own_phase_among_other_repairs(law):
    """Every machine has a repairer. A courier also replaces one at random, at 0.3 for each."""
    assert rs.tail(plant(4, 1, law, crew=4), of="down_time", beyond=X)["down_time"] == close(
        TAILS[law]
    )
    courier = rs.Event(
        name="courier", time=rs.Exponential(rate=0.3), clocks="in_repair", renew={"in_repair": 1}
    )
    found = rs.tail(plant(4, 1, law, crew=4, events=[courier]), of="down_time", beyond=X)
    assert found["down_time"] == close(TAILS[law] * np.exp(-0.3 * X))


@pytest.mark.parametrize("law", TAILS)
def test_and_among_other_calls_from_the_orbit(law):
    """A failure that is not covered waits for its instant reboot, and then for its one call."""
    sections = {
        "retrial": rs.Retrial(time=law),
        "coverage": rs.Coverage(probability=0, reboot=rs.Exponential(rate=1e12)),
    }
    steady = rs.Machines(name="steady", count=1, life=rs.Exponential(rate=0))
    shop = plant(3, 1, 1, crew=3, **sections)
    shop = shop.replace(machines=[shop.machines[0].replace(name="frail"), steady])
    assert rs.tail(shop, of="wait_time", beyond=X)["wait_time"] == close(TAILS[law])


def test_machines_that_fail_together_each_have_their_place_in_the_line():
    storm = rs.Event(name="storm", time=rs.Exponential(rate=1), when="up", fail={"operating": 4})
    found = rs.tail(plant(4, 0, 2, events=[storm]), of="down_time", beyond=X)["down_time"]
    assert found == close(np.mean([stats.gamma(k, scale=0.5).sf(X) for k in (1, 2, 3, 4)], axis=0))


def test_the_wait_of_a_repair_that_is_interrupted():
    """The lathe waits for the press if it finds it failed, and for each failure during its work.

    A press fails at 0.5 and takes 1 / 2, so the interruptions of a repair at the rate 1 are
    geometric with the ratio 1 / 3, and their sum, given one, is exponential at the rate 4 / 3.
    """
    press, lathe = (
        rs.Machines(name=name, count=1, life=rs.Exponential(rate=a), repair=rs.Exponential(rate=b))
        for name, a, b in (("press", 0.5, 2), ("lathe", 0.7, 1))
    )
    shop = rs.Shop(machines=[press, lathe], repair=rs.Repair(order="preemptive"))
    busy = 0.5 / (0.5 + 2 + 0.7)  # while the lathe works, which begins with a working press
    found = rs.tail(shop, of="wait_time_lathe", beyond=X)["wait_time_lathe"]
    assert found == close((busy + (1 - busy) / 3) * np.exp(-4 / 3 * X))
    assert rs.tail(shop, of="wait_time_press", beyond=0)["wait_time_press"] == 0


def test_one_machine_under_shifts():
    """On shift from 0 to 2 of every 5. A repair goes on only then."""
    life, repair = 0.3, 0.9
    limit, rate = repair / (life + repair), life + repair
    fade = math.exp(-2 * rate) * math.exp(-3 * life)
    opening = limit * (1 - math.exp(-2 * rate)) * math.exp(-3 * life) / (1 - fade)

    def works(t):
        return (limit + (opening - limit) * math.exp(-rate * min(t, 2))) * math.exp(
            -life * max(t - 2, 0)
        )

    def on_shift(t):
        return 2 * (t // 5) + min(t % 5, 2)

    def mean(f, x):
        kinks = [2, (2 - x) % 5, -x % 5]
        both = (
            quad(g, 0, 5, points=kinks, epsabs=0)[0] for g in (lambda t: works(t) * f(t, x), works)
        )
        return next(both) / next(both)

    shop, x = plant(1, life, repair, shifts=rs.Shifts(period=5, on=[[0, 2]])), [0, 1, 2.9, 7.7, 503]
    down = [mean(lambda t, x: math.exp(-repair * (on_shift(t + x) - on_shift(t))), y) for y in x]
    for of in ("down_time", "outage_length"):
        assert rs.tail(shop, of=of, beyond=x)[of] == close(down)
    waits = [mean(lambda t, x: t > 2 and 5 - t > x, y) for y in x]
    assert rs.tail(shop, of="wait_time", beyond=x)["wait_time"] == close(waits)


def nightly():
    """Down whenever the crew is off, which is for 3 and then for 1 of every 8."""
    return plant(1, 0.1, 1, shifts=rs.Shifts(period=8, on=[[0, 2], [5, 7]]), up="not off_shift")


def test_outages_that_the_calendar_begins_and_ends_have_fixed_lengths():
    found = rs.tail(nightly(), of="outage_length", beyond=[0.99, 1, 2.99, 3], quantiles=[0.4, 0.6])
    assert found["outage_length"] == pytest.approx([1, 0.5, 0.5, 0, 1, 3], abs=1e-12)


@pytest.mark.parametrize(
    ("life", "within"), [(0.2, 3.3), (1e-7, 1000), pytest.param(0.5, 200, marks=pytest.mark.long)]
)
def test_a_total_under_shifts_that_change_nothing_is_within_its_error(life, within):
    shifts = rs.Shifts(period=2.4, on=[[0.8, 1.7]], speed=1)
    x = np.array([0, 0.05, 0.4, 3, 30, 45]) * min(1, within / 50)
    found = rs.tail(plant(1, life, 2, shifts=shifts), of="outage_total", within=within, beyond=x)
    with mp.workdps(20):
        right = np.array([float(total_of_one(life, 2, within, t)) for t in x])
    assert not found.exact
    assert (abs(found["outage_total"] - right) <= found.errors["outage_total"] + 1e-9 * right).all()
    assert found["outage_total"][:4] == close(right[:4], rel=1e-4)


def test_and_so_is_one_that_is_certain():
    x = np.array([5, 11.9, 11.99, 12, 12.01, 13])
    found = rs.tail(nightly(), of="outage_total", within=24, beyond=x)
    assert (abs(found["outage_total"] - (x < 12)) <= found.errors["outage_total"] + 1e-9).all()


@pytest.mark.parametrize(
    ("law", "x", "shares"),
    [
        (stats.lognorm(0.8, scale=3), [0.5, 4, 48], [0.5, 0.999]),
        (stats.weibull_min(3, scale=4), [1, 4, 6], [0.01, 0.95, 1 - 1e-7]),
        (stats.uniform(4 - 1e-6, 1e-6), [3, 3.9, 4, 4.1], [0.5]),
    ],
)
def test_a_fit_is_within_its_stated_error(law, x, shares):
    repair = rs.Deterministic(mean=4) if law.std() < 1e-3 else law
    found = rs.tail(plant(1, 0.01, repair), of="down_time", beyond=x, quantiles=shares, phases=12)
    assert not found.exact
    assert (
        abs(found["down_time"] - [*law.sf(x), *law.ppf(shares)]) <= found.errors["down_time"]
    ).all()


def test_a_chance_that_every_fit_loses_is_refused_and_not_0():
    with pytest.raises(rs.UnsupportedError, match="too rare for any fit"):
        rs.tail(plant(1, 0.01, rs.Lognormal(mean=4, cv=0.3)), of="down_time", beyond=4000)
