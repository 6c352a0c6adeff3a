"""A wind farm with Weibull lives, against the same farm with exponential lives.

Only the mean life matters, and proving that may add a fifth to the time, in `solve` and in the
whole command. Times are CPU seconds, and a ratio is the median over pairs of runs. It exits with
status 1 if a target is missed.

    python benchmarks/insensitivity.py
"""

import resource
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from exact_solver import timed

import repairshop as rs

MOST_RATIO = 1.2
FARM = """
[system]
required = 190

[[machines]]
count = 200
life = {{ {law}mean = 8000 }}

[repair]
crew = 4
time = {{ mean = 72 }}
"""


def in_python(path):
    return timed(rs.solve, rs.load(path))[0]


def as_command(path):
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command = [sys.executable, "-m", "repairshop", "solve", str(path)]
    subprocess.run(command, check=True, capture_output=True)
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def main():
    with tempfile.TemporaryDirectory() as folder:
        worn, plain = Path(folder, "worn.toml"), Path(folder, "plain.toml")
        worn.write_text(FARM.format(law='dist = "weibull", shape = 1.5, '))
        plain.write_text(FARM.format(law=""))
        solution = rs.solve(rs.load(worn))
        print(solution.summary)
        met = solution.exact
        for name, seconds, pairs in ("rs.solve", in_python, 51), ("command", as_command, 5):
            runs = [(seconds(worn), seconds(plain)) for _ in range(pairs)]
            ours, theirs = map(statistics.median, zip(*runs, strict=True))
            ratio = statistics.median(one / other for one, other in runs)
            print(f"  {name:9} {ours:7.3f} s   exponential {theirs:7.3f} s   ratio {ratio:.2f}")
            met &= ratio <= MOST_RATIO
    print("Targets met." if met else "A target was missed.")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
