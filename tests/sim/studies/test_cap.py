"""A study that cannot fit `max_events` is refused, and not run for hours."""

import math
from contextlib import nullcontext

import pytest

import repairshop as rs
from repairshop.options import Options
from repairshop.results import Question
from repairshop.sim.conventions.streams import Streams
from repairshop.sim.processes.plant import Plant
from repairshop.sim.studies import cap
from repairshop.sim.subjects.shops.simpy_shop import SimpyShop

HUGE = rs.load("imperfect-coverage").with_parameters(M=900_000)


@pytest.mark.parametrize(
    "study",
    [
        lambda: rs.simulate(HUGE),
        lambda: rs.simulate(HUGE, precision=0.5, max_events=1e5),
        lambda: rs.validate(HUGE),
        lambda: rs.compare(HUGE.with_parameters(M=5), HUGE),
    ],
)
def test_runs_that_cost_too_much_to_start_are_never_started(study, monkeypatch):
    monkeypatch.setattr(Plant, "__init__", lambda *_: pytest.fail("A run was started."))
    with pytest.raises(rs.TooLargeError, match=r"too large for the cap.*Use solve.*--max-events"):
        study()


@pytest.fixture
def small_cap(monkeypatch):
    """A lower default, so that a smaller shop shows the same."""
    monkeypatch.setattr(cap, "MAX_EVENTS", 5e5)
    return {"max_events": 5e5, "rng": 1, "workers": 1}


@pytest.mark.parametrize("question", [{}, {"at": [50]}, {"batch_means": True}])
def test_pausing_every_clock_again_and_again_counts_as_work(question, small_cap):
    with pytest.raises(rs.TooLargeError, match=r"moves its clocks.*Use solve") as refusal:
        rs.simulate(HUGE.with_parameters(M=30_000), **question, **small_cap)
    events = int(str(refusal.value).split("in its first ")[1].split()[0].replace(",", ""))
    assert events < 300  # it was foreseen, and not waited for


@pytest.mark.parametrize(("goal", "refused"), [(1.2, False), (math.inf, True)])
def test_a_run_that_will_end_before_the_work_piles_up_is_not_refused(goal, refused):
    shop = HUGE.with_parameters(M=10_000).shop
    calendar = Plant(shop, Streams(1, (0, 0)), most_work=30_000).calendar
    calendar.goal = goal
    with pytest.raises(rs.TooLargeError) if refused else nullcontext():
        list(calendar.advance(1.2))


def test_a_study_whose_size_the_user_gave_is_not_refused():
    options = Options(replications=2, horizon=10, seed=1)
    subject = SimpyShop(HUGE)
    assert cap.within_cap(subject, Question(), options).most_work == math.inf
