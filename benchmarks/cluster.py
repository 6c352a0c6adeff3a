"""The workstation cluster against the Storm model checker, and the time to build chains of rules.

Run it with `python benchmarks/cluster.py [N]...`. It exits with status 1 if a target is missed.
Times are CPU seconds. The comparison is left out unless stormpy 2 is installed, which repairshop
does not depend on: pip install "stormpy>=2"
"""

import importlib.util
import multiprocessing
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from exact_solver import example, peak_memory, timed

import repairshop as rs
from repairshop.analytic.chains.generator import transition_rates
from repairshop.statespace.space import explore

MOST_RATIO = 0.5  # our time over Storm's, with the build counted on both sides
MOST_MEMORY = 2e9  # bytes
MOST_GAP = 1e-4  # between the two answers, relative
MOST_BUILD_RATIO = 4  # the time for a move of rules, over that for a move of a shop

PRISM = """
ctmc
const int N = {N};

module cluster
  left : [0..N] init N;
  right : [0..N] init N;
  left_switch : bool init true;
  right_switch : bool init true;
  backbone : bool init true;
  job : [0..5] init 0;

  [] left > 0 -> left / 500 : (left' = left - 1);
  [] right > 0 -> right / 500 : (right' = right - 1);
  [] left_switch -> 1 / 4000 : (left_switch' = false);
  [] right_switch -> 1 / 4000 : (right_switch' = false);
  [] backbone -> 1 / 5000 : (backbone' = false);

  [] job = 0 & left < N -> 10 : (job' = 1);
  [] job = 0 & right < N -> 10 : (job' = 2);
  [] job = 0 & !left_switch -> 10 : (job' = 3);
  [] job = 0 & !right_switch -> 10 : (job' = 4);
  [] job = 0 & !backbone -> 10 : (job' = 5);

  [] job = 1 -> 2 : (left' = left + 1) & (job' = 0);
  [] job = 2 -> 2 : (right' = right + 1) & (job' = 0);
  [] job = 3 -> 1 / 4 : (left_switch' = true) & (job' = 0);
  [] job = 4 -> 1 / 4 : (right_switch' = true) & (job' = 0);
  [] job = 5 -> 1 / 8 : (backbone' = true) & (job' = 0);
endmodule

label "up" = (left >= N & left_switch) | (right >= N & right_switch)
  | (left + right >= N & left_switch & right_switch & backbone);
"""


def alone(function, *arguments):
    """The result of a call in a fresh process, which has its own peak memory and loads Numba."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as child:
        return child.submit(function, *arguments).result()


def by_us(size):
    seconds, solution = timed(rs.solve, example("cluster", N=size))
    return solution.states, solution["unavailability"], seconds, peak_memory()


def by_storm(size):
    import stormpy

    def check(path):
        program = stormpy.parse_prism_program(path, prism_compatibility=True)
        [formula] = formulas = stormpy.parse_properties('LRA=? [!"up"]', program)
        chain = stormpy.build_model(program, formulas)
        [start] = chain.initial_states
        return chain.nr_states, stormpy.model_checking(chain, formula).get_value(start)

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "cluster.sm")
        path.write_text(PRISM.format(N=size))
        seconds, (states, unavailability) = timed(check, path)
    return states, unavailability, seconds, peak_memory()


def against_storm(size):
    def run(name, function):
        states, value, seconds, peak = found = alone(function, size)
        print(f"  {name:10} {states:9,} states  {value:.10e} {seconds:6.1f} s {peak / 1e9:5.2f} GB")
        return found

    print(f"The unavailability of the cluster with N = {size}:")
    states, value, seconds, peak = run("repairshop", by_us)
    if not importlib.util.find_spec("stormpy"):
        print("  stormpy is not installed, so there is no comparison.")
        return peak < MOST_MEMORY
    their_states, their_value, their_seconds, _ = run("Storm", by_storm)
    gap, ratio = abs(their_value / value - 1), seconds / their_seconds
    print(f"  ratio {ratio:.2f}, and the answers differ by {gap:.0e}")
    return peak < MOST_MEMORY and ratio <= MOST_RATIO and states == their_states and gap <= MOST_GAP


def line(size):
    """A queue of rules alone, whose search finds one state at a time."""
    events = [
        rs.Event(
            name="arrival", time=rs.Exponential(rate=1), when=f"n < {size - 1}", set={"n": "n + 1"}
        ),
        rs.Event(name="service", time=rs.Exponential(rate=2), when="n > 0", set={"n": "n - 1"}),
    ]
    return rs.Rules(variables={"n": 0}, events=events)


def build_times():
    shops = {
        "two-types, a shop": example("two-types", N=577).shop,
        "cluster, wide": example("cluster", N=166).shop,
        "a queue, one line": line(1_000_000),
    }
    print("Building a million states, with the time for a move as a ratio to the shop's:")
    paces = []
    for name, shop in shops.items():
        seconds, rates = timed(lambda s: transition_rates(explore(s, max_states=2 * 10**6)), shop)
        paces.append(seconds / rates.nnz)
        sizes = f"{rates.shape[0]:9,} states {rates.nnz:9,} moves"
        print(f"  {name:18} {sizes} {seconds:5.1f} s  ratio {paces[-1] / paces[0]:.2f}")
    return max(paces) <= MOST_BUILD_RATIO * paces[0]


def main():
    alone(by_us, 32)  # Numba compiles on first use, and keeps the result on disk
    # These come first, because a child's peak memory starts from that of its parent.
    met = [against_storm(int(size)) for size in sys.argv[1:] or (64, 128)]
    met.append(build_times())
    print("Targets met." if all(met) else "A target was missed.")
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
