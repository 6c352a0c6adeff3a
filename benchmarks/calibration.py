"""The coverage of the intervals and the false alarms on the five published models, and the power.

The coverage is that of plain runs, since steered ones have a benchmark of their own. Every other
setting is the default. It exits with status 1 if a coverage lies outside 93% to 97%, or if the
false alarms are too many for a rate of 1%.

    python benchmarks/calibration.py coverage [TRIALS [MODEL]...]
    python benchmarks/calibration.py power [TRIALS]
"""

import sys
import tomllib

import repairshop as rs
from repairshop.model.model import from_document

REPAIR_RATES = {
    "two-rates": ["mu_a", "mu_b"],
    "working-breakdowns": ["mu1", "mu2"],
    "two-types": ["mu"],
    "imperfect-coverage": ["mu"],
    "f-policy": ["mu_b", "mu_b1", "mu_v"],
}


def coverage(trials=2000, *names):
    met = True
    for name in names or REPAIR_RATES:
        result = rs.calibrate(rs.load(name), trials=int(trials), rng=1, rare="off")
        idle = next((note for note in result.notes if note.startswith("Constant")), "")
        aside = idle.partition(": ")[2].strip(".").replace(" and ", ", ").split(", ")
        found = {measure: x.coverage for measure, x in result.items() if measure not in aside}
        low, high = min(found, key=found.get), max(found, key=found.get)
        print(f"{name}: {len(found)} measures, from {found[low]:.2%} ({low}) to ", end="")
        print(f"{found[high]:.2%} ({high}).", result.summary, idle, *result.warnings, flush=True)
        met &= 0.93 <= found[low] <= found[high] <= 0.97 and result.false_alarm_interval[0] <= 0.01
    print("Targets met." if met else "A target was missed.")
    return 0 if met else 1


def power(trials=100):
    for name, rates in REPAIR_RATES.items():
        document = tomllib.loads(rs.examples()[name])
        # A cost that has the rate in it would give the change away.
        model, found = (
            from_document({k: x for k, x in document.items() if k not in ("formulas", "optimize")}),
            [],
        )
        for error in 0.02, 0.05, 0.1:
            faster = {rate: model.parameters[rate] * (1 + error) for rate in rates}
            found.append(rs.calibrate(model, trials=int(trials), perturb=faster, rng=2).power)
        print(f"{name:20}", *(f"{share:6.0%}" for share in found), flush=True)


if __name__ == "__main__":
    sys.exit({"coverage": coverage, "power": power}[sys.argv[1]](*sys.argv[2:]))
