"""What an exact tail costs: whole commands, against the whole command `solve classic`.

It exits with status 1 if a ratio is above its target.

    python benchmarks/tails.py
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

PAIRS, TARGET = 5, 3
DISKS = """
[system]
required = 6

[[machines]]
count = 8
life = { mean = 1e5 }

[repair]
time = { mean = 24 }
"""
BUSY = """
[system]
operating = 20

[[machines]]
count = 28
life = { mean = 1 }

[repair]
crew = 8
time = { mean = 0.04 }
"""


def seconds(line):
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "repairshop", *line], capture_output=True, check=True)
    return time.perf_counter() - start


def main():
    met = True
    with tempfile.TemporaryDirectory() as folder:
        disks, busy = Path(folder, "disks.toml"), Path(folder, "busy.toml")
        disks.write_text(DISKS, encoding="utf-8")
        busy.write_text(BUSY, encoding="utf-8")
        year = [disks, "--of", "outage_total", "--within", "8760"]
        orbit = ["imperfect-coverage", "--set", "M=500", "--of"]
        cases = {
            "A year's total outage of eight disks": (year, TARGET),
            "Two quantiles of it": ([*year, "--quantiles", "0.999999,0.99999999"], TARGET),
            "The waits with 500 machines": ([*orbit, "wait_time"], TARGET),
            "Two quantiles of them": ([*orbit, "wait_time", "--quantiles", "0.5,0.95"], TARGET),
            "Their down times": ([*orbit, "down_time"], TARGET),
            "A total over 40 million events": ([busy, *year[1:-1], "1e6"], None),
            "The down times of weekday-crew": (["weekday-crew", "--of", "down_time"], None),
            "A year's total outage of it": (["weekday-crew", *year[1:]], None),
        }
        for name, (options, target) in cases.items():
            lines = ["tail", *options], ["solve", "classic"]
            pairs = [[seconds(line) for line in lines] for _ in range(PAIRS)]
            ratio = median(tail / solve for tail, solve in pairs)
            tail, solve = map(median, zip(*pairs, strict=True))
            print(f"{name}: {tail:.2f} s against {solve:.2f} s, a ratio of {ratio:.2f}", flush=True)
            met &= target is None or ratio <= target
    print(f"The target of at most {TARGET} was {'met' if met else 'missed'}.")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
