"""What shifts cost the exact engine: whole commands on `weekday-crew`, with and without them.

It exits with status 1 if a ratio is above the target.

    python benchmarks/shifts.py
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import repairshop as rs

PAIRS, TARGET = 5, 5


def seconds(path, options):
    start = time.perf_counter()
    command = [sys.executable, "-m", "repairshop", "solve", path, *options, "--format", "csv"]
    subprocess.run(command, capture_output=True, check=True)
    return time.perf_counter() - start


def main():
    text, met = rs.examples()["weekday-crew"], True
    large = text.replace("operating = 10", "operating = 200").replace('"10 + ', '"200 + ')
    cases = {
        "A year of hourly values": (text, ["--at", "0:1 year:1 hour"]),
        "The steady state with 200 pumps": (large, []),
        "The same with 4 fitters, who keep up": (large, ["--set", "fitters=4"]),
    }
    with tempfile.TemporaryDirectory() as folder:
        paths = Path(folder, "shifts.toml"), Path(folder, "plain.toml")
        for name, (model, options) in cases.items():
            paths[0].write_text(model, encoding="utf-8")
            paths[1].write_text(model.rpartition("[shifts]")[0], encoding="utf-8")
            pairs = [[seconds(path, options) for path in paths] for _ in range(PAIRS)]
            ratio = median(shifts / plain for shifts, plain in pairs)
            shifts, plain = map(median, zip(*pairs, strict=True))
            print(f"{name}: {shifts:.2f} s against {plain:.2f} s, a ratio of {ratio:.2f}")
            met &= ratio <= TARGET
    print(f"The target of at most {TARGET} was {'met' if met else 'missed'}.")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
