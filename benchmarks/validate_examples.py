"""How long `repairshop validate` takes on each example with default options, start to finish.

It exits with status 1 unless every run agrees.

    python benchmarks/validate_examples.py [SEEDS [OPTION]...]

Any options go to the command, as in: 3 --at 2
"""

import json
import subprocess
import sys
import time
from statistics import median

import repairshop as rs


def validate(name, seed, options):
    command = [sys.executable, "-m", "repairshop", "validate", name, *options, "--format", "json"]
    start = time.perf_counter()
    ran = subprocess.run([*command, "--seed", str(seed)], stdout=subprocess.PIPE)
    report = json.loads(ran.stdout)
    return time.perf_counter() - start, report["events"], report["verdict"]


def main(seeds="5", *options):
    all_agree, seeds = True, int(seeds)
    for name in rs.examples():
        runs = [validate(name, seed, options) for seed in range(1, seeds + 1)]
        seconds, events, verdicts = zip(*runs, strict=True)
        print(
            f"{name:20} {median(seconds):3.0f} s ({min(seconds):.0f} to {max(seconds):.0f}), "
            f"{median(events) / 1e6:.1f} M events, {verdicts.count('agree')} of {seeds} agree",
            flush=True,
        )
        all_agree &= set(verdicts) == {"agree"}
    return 0 if all_agree else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
