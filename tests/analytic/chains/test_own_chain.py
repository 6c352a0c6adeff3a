"""A user's own chain, against the M/M/1/K queue and other closed forms."""

import math

import numpy as np
import pytest
from scipy import stats

import repairshop as rs


def queue(arrival=1.0, service=2.0, room=4):
    def moves(n):
        yield (n + 1, arrival) if n < room else (n, arrival, "loss_rate")
        yield n - 1, service * (n > 0), "throughput"

    return rs.Chain(start=0, moves=moves, measures={"length": lambda n: n}, up=lambda n: n < room)


def test_the_steady_state_of_a_queue():
    p = 0.5 ** np.arange(5) / (0.5 ** np.arange(5)).sum()
    assert dict(rs.solve(queue())) == pytest.approx(
        {
            "length": p @ np.arange(5),
            "availability": 1 - p[4],
            "unavailability": p[4],
            "throughput": 2 * (1 - p[0]),
            "loss_rate": p[4],
            "outage_rate": p[3],
        },
        rel=1e-12,
    )
    assert dict(rs.distribution(queue())) == pytest.approx(dict(enumerate(p)), rel=1e-12)


@pytest.mark.parametrize("method", ["auto", "level-elimination", "sparse-lu"])
def test_a_grid_with_jumps_has_no_obvious_levels(method):
    """Every move of this walk on a torus has a mirror image, so all states are equally likely."""

    def moves(state):
        x, y = state
        return {((x + 5) % 12, y): 1, ((x + 1) % 12, (y + 3) % 7): 2.5}

    result = rs.distribution(rs.Chain(start=(0, 0), moves=moves), method=method)
    assert list(result.values()) == pytest.approx([1 / 84] * 84, rel=1e-10)


def test_tiny_probabilities_and_a_huge_mttf():
    chain = queue(arrival=1, service=100, room=100)
    assert rs.solve(chain)["unavailability"] == pytest.approx(0.99e-200, rel=1e-10, abs=0)
    steps = [(100 ** (n + 1) - 1) // 99 for n in range(100)]  # from n to n + 1
    assert rs.reliability(chain)["mttf"] == pytest.approx(float(sum(steps)), rel=1e-10)


def test_a_poisson_process_over_time_and_to_its_third_event():
    """The chain is infinite, but its first outage needs only four states."""
    chain = rs.Chain(start=0, moves=lambda n: [(n + 1, 2.0)], up=lambda n: n < 3)
    result = rs.reliability(chain, at=[0.1, 2])
    assert (result["mttf"], result.states) == (pytest.approx(1.5), 4)
    assert result["unreliability"] == pytest.approx(stats.gamma.cdf([0.2, 4], 3), rel=1e-10)
    with pytest.raises(rs.TooLargeError, match=r"more than 1,000 states.*is 1000\b"):
        rs.solve(chain, at=1, max_states=1000)


def test_values_over_time():
    solution = rs.solve(queue(room=1), at=0.7)
    assert solution["length"] == pytest.approx(-math.expm1(-2.1) / 3, rel=1e-10)
    assert solution.average["length"] == pytest.approx((1 + math.expm1(-2.1) / 2.1) / 3, rel=1e-10)


def test_a_batch_counts_for_its_size():
    """All who wait are served together, and no arrival is lost while there is room."""

    def moves(n):
        return [(min(n + 1, 3), 1.0), (0, 1.0, "served", n)]

    assert rs.solve(rs.Chain(start=0, moves=moves))["served"] == pytest.approx(1 - 1 / 8)


def test_rounding_splits_no_outcome():
    values = [0.3, 0.1 + 0.2, 2]
    ring = rs.Chain(start=0, moves=lambda n: {(n + 1) % 3: 1}, measures={"x": values.__getitem__})
    assert dict(rs.distribution(ring, of="x")) == pytest.approx({0.3: 2 / 3, 2: 1 / 3})


def test_a_chain_with_one_state_or_two_fates():
    still = rs.Chain(start="on", moves=lambda _: [], measures={"n": len}, up=bool)
    assert rs.solve(still)["n"] == rs.solve(still, at=5)["n"] == 2
    assert rs.reliability(still, at=5)["mttf"] == math.inf
    forked = rs.Chain(start=0, moves=lambda n: {} if n else {1: 1, 2: 3}, measures={"n": abs})
    assert rs.solve(forked, at=50)["n"] == pytest.approx(1.75)
    with pytest.raises(rs.NoSteadyStateError):
        rs.solve(forked)


@pytest.mark.parametrize(
    ("parts", "message"),
    [
        ({"start": [0]}, "must be hashable"),
        ({"moves": {}}, r"moves is \{\}"),
        ({"moves": lambda n: None}, "state 0, moves gives None"),
        ({"moves": lambda n: (1, 2.0)}, "A move is"),
        ({"moves": lambda n: [(1, -2.0)]}, r"gives \(1, -2.0\).*rate of 0 or more"),
        ({"moves": lambda n: [(1, math.nan)]}, "finite rate"),
        ({"moves": lambda n: [(1, "2")]}, "finite rate"),
        ({"moves": lambda n: [(2.0, (1, 0))]}, "finite rate"),
        ({"moves": lambda n: [(0.5, 1)]}, "state comes first"),
        ({"moves": lambda n: [([1], 2.0)]}, "must be hashable"),
        ({"moves": lambda n: [(1, 2.0, "n")]}, "name is taken"),
        ({"moves": lambda n: [(1, 2.0, ["n"])]}, "only letters"),
        ({"measures": {"n": 3}}, "must be a function"),
        ({"measures": {"=n": abs}}, "only letters"),
        ({"measures": {"n": lambda n: None}}, "In the state 0, n is None"),
        ({"measures": {"availability": abs}, "up": bool}, "name is taken"),
        ({"up": lambda n: None}, "up is None"),
        ({"up": lambda n: 0.5}, "true or false"),
        ({"moves": lambda n: [(1, 2.0, "served", -1)]}, "fourth item"),
        ({"measures": {}}, "measures nothing"),
    ],
)
def test_a_wrong_chain_is_explained(parts, message):
    sound = {"start": 0, "moves": lambda n: {1 - n: 1}, "measures": {"n": abs}}
    with pytest.raises(rs.ModelError, match=message):
        rs.solve(rs.Chain(**sound | parts))


def test_an_error_in_the_users_function_names_the_state():
    with pytest.raises(ZeroDivisionError) as caught:
        rs.solve(rs.Chain(start=2, moves=lambda n: [(n - 1, 1 / n)]))
    assert caught.value.__notes__ == ["This happened in the moves from the state 0."]


def test_what_a_chain_cannot_do():
    with pytest.raises(rs.UnsupportedError, match="against=chain"):
        rs.validate(queue())
    with pytest.raises(rs.ModelError, match="Give the Chain an up"):
        rs.reliability(rs.Chain(start=0, moves=lambda _: []))
