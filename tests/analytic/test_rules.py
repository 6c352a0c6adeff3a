"""The exact engine on the user's rules, against independent values and closed forms."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import repairshop as rs
from repairshop.statespace.space import explore

REFERENCE = json.loads((Path(__file__).parents[1] / "reference_rules.json").read_text())
UNIT = rs.Exponential(rate=1)


def event(name, time=UNIT, **keys):
    return rs.Event(name=name, time=time, **keys)


def shop(count=3, life=UNIT, **keys):
    machines = [rs.Machines(count=count, life=life)]
    return rs.Shop(
        **{"machines": machines, "repair": rs.Repair(time=rs.Exponential(rate=3)), **keys}
    )


def queue(when=None):
    arrival = event("arrival", when=when, set={"n": "n + 1"})
    service = event("service", rs.Exponential(rate=2), when="n", set={"n": "n - 1"})
    return rs.Rules(variables={"n": 0}, events=[arrival, service])


@pytest.mark.parametrize("name", REFERENCE)
def test_the_examples_match_independent_values(name):
    entry = REFERENCE[name]
    model = rs.load(name).with_parameters(**entry.get("set", {}))
    steady = rs.solve(model)
    assert {key: steady[key] for key in entry["steady"]} == pytest.approx(entry["steady"], rel=1e-9)
    assert not steady.warnings
    if "mttf" in entry:
        first = rs.reliability(model, at=5)
        assert first["mttf"] == pytest.approx(entry["mttf"], rel=1e-9)
        assert first["reliability"] == pytest.approx(entry["reliability at 5"], rel=1e-9)


def test_the_cluster_has_its_published_states_and_unavailability():
    solution = rs.solve(rs.load("cluster"))
    assert solution.states == 10_132
    assert solution["unavailability"] == pytest.approx(3.5491113968e-4, rel=1e-9)


LAWS = [rs.Exponential(rate=3), rs.Erlang(phases=3, mean=0.3), rs.Deterministic(mean=0.3)]


@pytest.mark.parametrize("time", LAWS, ids=str)
def test_rush_as_a_speed(time):
    plain = shop(6, repair=rs.Repair(time=time), required=3)
    section = rs.solve(plain.replace(rush=rs.Rush(above=2, speed=1.7)))
    rule = rs.solve(plain.replace(speeds={"repair": "where(waiting + in_repair > 2, 1.7, 1)"}))
    assert dict(rule) == pytest.approx(dict(section), rel=1e-12)


@pytest.mark.parametrize(("time", "crew"), [(LAWS[0], 2), (LAWS[1], 2), (LAWS[2], 1)], ids=str)
def test_the_n_policy_as_a_variable_and_two_events(time, crew):
    plain = shop(6, repair=rs.Repair(time=time, crew=crew), required=3)
    section = rs.solve(plain.replace(n_policy=rs.NPolicy(threshold=3)))
    rules = plain.replace(
        repair=plain.repair.replace(on_duty=f"{crew} * (1 - dormant)"),
        variables={"dormant": 1},
        events=[
            rs.Event(name="wake", when="dormant and failed >= 3", set={"dormant": 0}),
            rs.Event(name="rest", when="not dormant and failed == 0", set={"dormant": 1}),
        ],
    )
    written = rs.solve(rules)
    assert {name: written[name] for name in section} == pytest.approx(dict(section), rel=1e-12)


def test_a_fixed_inspection_interval_is_exact():
    """A hidden failure is mended at the next inspection: A = (1 - exp(-rT)) / rT."""
    rules = rs.Rules(
        variables={"ok": 1},
        events=[
            event("failure", rs.Exponential(rate=0.2), when="ok", set={"ok": 0}),
            event("inspection", rs.Deterministic(mean=3), set={"ok": 1}),
        ],
        up="ok",
    )
    solution = rs.solve(rules)
    assert (solution.method, solution.exact) == ("regenerative", True)
    assert solution["availability"] == pytest.approx(-math.expm1(-0.6) / 0.6, rel=1e-12)
    assert solution["inspection_rate"] == pytest.approx(1 / 3, rel=1e-12)
    assert rs.reliability(rules)["mttf"] == pytest.approx(5, rel=1e-12)


def test_age_replacement_of_a_working_machine():
    """An Erlang life that is renewed at the rate 1 ends with the chance (2 / 3)^2."""
    service = event("service", when="operating", renew={"operating": 1})
    model = shop(1, rs.Erlang(phases=2, mean=1), events=[service])
    assert rs.reliability(model)["mttf"] == pytest.approx((1 - 4 / 9) / (4 / 9), rel=1e-12)


def test_a_clock_is_discarded_by_when_and_kept_by_speed():
    """Work of length 1 is interrupted at the rate 1, for a mean time of 1."""
    work, flip = rs.Deterministic(mean=1), event("flip", set={"on": "1 - on"})
    for keys, rate in (({"speed": "on"}, 0.5), ({"when": "on"}, 0.5 / math.expm1(1))):
        rules = rs.Rules(variables={"on": 1}, events=[flip, event("done", work, **keys)])
        assert rs.solve(rules)["done_rate"] == pytest.approx(rate, rel=1e-12)


def test_many_clocks_of_any_law_are_an_erlang_loss_system():
    law = rs.Hyperexponential(probabilities=[0.5, 0.5], means=[1, 3])
    arrival = event("arrival", when="n < 4", set={"n": "n + 1"})
    rules = rs.Rules(
        variables={"n": 0}, events=[arrival, event("end", law, clocks="n", set={"n": "n - 1"})]
    )
    theory = stats.poisson(2).pmf(range(5)) / stats.poisson(2).cdf(4)
    for method in "insensitive", "phase-type":
        found = rs.distribution(rules, of="n", method=method)
        assert list(found.values()) == pytest.approx(theory, rel=1e-12)


def test_renewals_give_a_crew_of_0_a_steady_state():
    swap = event("swap", rs.Exponential(rate=2), clocks="waiting", renew={"waiting": 1})
    solution = rs.solve(shop(repair=rs.Repair(crew=0), events=[swap]))
    assert [solution[x] for x in ("failed", "down_time", "throughput")] == pytest.approx(
        [1, 0.5, 0]
    )


def test_instant_cases_make_the_start_random_and_stay_few():
    """Forty tosses at time 0 give 41 states, and not 2^40 paths."""
    heads = {"left": "left - 1", "n": "n + 1"}
    cases = [rs.Case(chance=0.3, set=heads), rs.Case(chance=0.7, set={"left": "left - 1"})]
    death = event("death", clocks="n", set={"n": "n - 1"})
    rules = rs.Rules(
        variables={"left": 40, "n": 0},
        events=[rs.Event(name="toss", when="left", cases=cases), death],
        up="n >= 12",
    )
    at_1, first = rs.distribution(rules, of="n", at=1), stats.binom(40, 0.3)
    assert list(at_1.values()) == pytest.approx(
        stats.binom(40, 0.3 / math.e).pmf(range(41)), abs=1e-12
    )
    assert rs.solve(rules, at=1).average["toss_rate"] == 0
    mttf = sum(first.pmf(n) * (1 / np.arange(12, n + 1)).sum() for n in range(41))
    found = rs.reliability(rules, at=0)
    assert [found["mttf"], found["reliability"]] == pytest.approx([mttf, first.sf(11)], rel=1e-10)


@pytest.mark.parametrize("time", LAWS, ids=str)
def test_a_start_that_may_be_down_with_any_law(time):
    cases = [rs.Case(chance=0.25, set={"x": 1}), rs.Case(chance=0.75, set={"x": 2})]
    events = [
        rs.Event(name="toss", when="x == 0", cases=cases),
        event("end", time, when="x == 1", set={"x": 2}),
        event("other"),
    ]
    rules = rs.Rules(variables={"x": 0}, events=events, up="x == 1")
    assert rs.reliability(rules)["mttf"] == pytest.approx(0.25 * time.mean, rel=1e-10)


def test_a_random_start_may_lie_in_several_levels():
    cases = [rs.Case(chance=0.5, fail={"operating": n}) for n in (1, 3)]
    model = shop(required=1, events=[rs.Event(name="jinx", when="failed == 0", cases=cases)])
    # From 1 and 2 failed: a = 1/5 + 2b/5 + 3m/5 and b = 1/4 + 3a/4, where m = a/2 is the mean.
    assert rs.reliability(model)["mttf"] == pytest.approx(0.375, rel=1e-12)


def test_two_fixed_calendars_are_not_fitted():
    ticks = [event(f"every_{t}", rs.Deterministic(mean=t), set={"x": t}) for t in (2, 3)]
    with pytest.raises(rs.UnsupportedError, match=r"Use simulate"):
        rs.solve(rs.Rules(variables={"x": 0}, events=ticks))


def test_a_rule_is_read_only_where_it_is_needed():
    lucky = [
        rs.Case(chance="failed > 0", set={"x": "failed / failed"}),
        rs.Case(chance="not failed"),
    ]
    model = shop(
        speeds={"life": "3 / operating", "repair": "1 / in_repair"},
        repair=rs.Repair(time=UNIT, on_duty="waiting / waiting"),
        variables={"x": 1},
        events=[
            event("a", when="failed", clocks="failed - 1", speed="1 / (failed - 1)"),
            event("b", cases=lucky),
        ],
    )
    assert rs.solve(model)["failed"] == pytest.approx((3 + 2 * 9 + 3 * 27) / 40)
    beyond_the_outage = shop(required=2, speeds={"life": "1 / (2 - failed)"})
    assert math.isfinite(rs.reliability(beyond_the_outage)["mttf"])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"speeds": {"life": "1 - failed * 2"}},
            r"failed = 1, speeds.life is .* -1\. It must be 0",
        ),
        ({"speeds": {"life": "1 / failed"}}, r"failed = 0, speeds.life .* divides by zero"),
        ({"events": [event("a", clocks="failed / 2")]}, r"failed = 1, events\[1\].clocks .* 0.5"),
        (
            {"events": [event("a", cases=[rs.Case(chance="1 / (1 + failed)")])]},
            r"failed = 1, events\[1\].cases has chances that sum to 0.5",
        ),
        (
            {"repair": rs.Repair(time=UNIT, on_duty="failed + 1")},
            r"failed = 1, repair.on_duty .* 2\. It must be a whole number from 0 to 1",
        ),
        (
            {"variables": {"x": 0}, "events": [rs.Event(name="spin", when=1, set={"x": "1 - x"})]},
            r"more than 10,000 times in a row.*: spin",
        ),
    ],
)
@pytest.mark.parametrize("run", [rs.solve, lambda shop: rs.trace(shop, events=200, rng=1)])
def test_both_engines_name_the_key_and_the_state(keys, message, run):
    with pytest.raises(rs.ModelError, match=message):
        run(shop(**keys))


@pytest.mark.parametrize(
    ("keys", "why"),
    [
        ({"when": "failed > 3"}, 'its when, "failed > 3", holds in no settled state'),
        ({"speed": "failed > 3"}, "is 0 wherever it has a clock"),
        ({"clocks": "standby"}, "always comes to 0"),
        ({"time": rs.Exponential(rate=0)}, "its rate is 0"),
        ({"time": None, "when": "failed > 3"}, "never holds"),
    ],
)
def test_an_event_that_can_never_fire_gets_a_warning(keys, why):
    [warning] = rs.solve(shop(events=[event("ghost", **keys)])).warnings
    assert warning.startswith("The event ghost can never fire")
    assert why in warning


def test_an_event_that_fires_only_at_time_0_gets_none():
    once = rs.Event(name="once", when="not x", set={"x": 1})
    assert not rs.solve(shop(variables={"x": 0}, events=[once])).warnings


def test_clocks_that_count_machines_get_a_note_unless_they_are_exponential():
    for time, notes in zip(LAWS, (0, 1), strict=False):
        model = shop(events=[event("leave", time, clocks="waiting", renew={"waiting": 1})])
        assert sum("belong to the event" in note for note in rs.solve(model).notes) == notes


COUNTER = rs.Event(name="count", when="seen != failed", set={"seen": "failed", "n": "n + 1"})


@pytest.mark.parametrize(
    "model",
    [queue(), shop(variables={"seen": 0, "n": 0}, events=[COUNTER])],
    ids=["queue", "count"],
)
def test_a_variable_that_grows_without_end_is_named(model):
    with pytest.raises(rs.TooLargeError, match="The variable n seems to have no bound"):
        rs.solve(model)


def test_so_is_one_that_grows_without_a_pattern(monkeypatch):
    monkeypatch.setattr("repairshop.statespace.search.frontier._LOOKS", 0)
    monkeypatch.setattr("repairshop.statespace.search.frontier._LEAST_LOOKS", 20)
    laps = event("step", set={"x": "where(x < y, x + 1, 0)", "y": "y + (x >= y)"})
    with pytest.raises(rs.TooLargeError, match="The variables x and y seem to have no bound"):
        rs.solve(rs.Rules(variables={"x": 0, "y": 0}, events=[laps]))


@pytest.mark.parametrize("when", ["n < 60000", "n != 3 * 20000", "not (n > 59999 and n < 60002)"])
def test_a_far_bound_is_not_taken_for_growth(when):
    rounds = []
    assert len(explore(queue(when), max_states=10**5, watch=rounds.append)) == 60_001
    assert len(rounds) < 100


def test_variables_that_change_together_or_fall_below_0_take_few_rounds():
    steps = {"up_": "up_ - 3 * (hour == 9)", "hour": "where(hour < 9, hour + 1, 0)", "z": "-up_"}
    tick = event("tick", when="up_ > -9000", set=steps)
    rounds = []
    rules = rs.Rules(variables={"up_": 0, "hour": 0, "z": 0}, events=[tick])
    assert len(explore(rules, max_states=10**6, watch=rounds.append)) == 30_001
    assert len(rounds) < 200


def test_dead_ends_are_put_into_words():
    ruin = event("ruin", fail={"operating": 3})
    with pytest.raises(rs.NoSteadyStateError, match=r'repair.on_duty, "failed < 3", is 0'):
        rs.solve(shop(repair=rs.Repair(time=UNIT, crew=1, on_duty="failed < 3"), events=[ruin]))
    with pytest.raises(rs.NoSteadyStateError, match=r"speeds.repair stand still"):
        rs.solve(shop(speeds={"repair": "failed < 3"}))
    forks = [event(f"to_{x}", when="x == 0", set={"x": x}) for x in (1, 2)]
    with pytest.raises(rs.NoSteadyStateError, match=r"One has x = [12]; another has x = [12]"):
        rs.solve(rs.Rules(variables={"x": 0}, events=forks))
    ended = rs.solve(rs.Rules(variables={"x": 0}, events=forks[1:]))
    assert (ended["x"], ended["to_2_rate"]) == (2, 0)
    assert "nothing more happens, with x = 2" in ended.warnings[0]


def test_what_counts_cannot_follow_is_refused():
    again = [rs.Case(chance=0.5), rs.Case(chance=0.5, set={"x": 1})]
    loop = rs.Rules(variables={"x": 0}, events=[rs.Event(name="retry", when="not x", cases=again)])
    with pytest.raises(rs.UnsupportedError, match=r"\(retry\) can lead back"):
        rs.solve(loop)
    types = [rs.Machines(name=name, count=3, life=UNIT) for name in "ab"]
    mixed = shop(machines=types, events=[event("leave", renew={"waiting_a": 1})])
    with pytest.raises(rs.UnsupportedError, match="leave renews some but not all"):
        rs.solve(mixed)
    assert rs.solve(mixed.replace(repair=mixed.repair.replace(order="priority")))[
        "leave_rate"
    ] == pytest.approx(1)


@pytest.mark.long
def test_a_time_after_a_sure_replacement_spoils_no_other_answer():
    """The reliability at time 8 is exactly 0, which no fit of the fixed age gets near in ratio."""
    life, stop = stats.weibull_min(3, scale=10), {"when": "ok", "set": {"ok": 0}}
    wear = event("wear", rs.Weibull(shape=3, scale=10), **stop)
    age = event("age", rs.Deterministic(mean=6), **stop)
    first = rs.reliability(rs.Rules(variables={"ok": 1}, events=[wear, age], up="ok"), at=[5, 8])
    assert first["mttf"] == pytest.approx(life.expect(lambda t: min(t, 6)), rel=0.005)
    assert first["reliability"][0] == pytest.approx(life.sf(5), rel=0.005)
