"""Rare-event simulation on plants whose outages plain runs never see.

    python benchmarks/rare_outages.py times                      whole commands, in SimPy
    python benchmarks/rare_outages.py growth                     the cost as outages get rarer
    python benchmarks/rare_outages.py coverage [TRIALS [ENGINE [NAME]...]]

Each exits with status 1 if it misses its target.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import tomlkit
from joblib import Parallel, delayed

import repairshop as rs

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import cases
from renewal import cold_spare_truth, mirror_unreliability

CHECKED = ("raid6", "long_repairs", "rare_breakdown", "many_steps")
MOST_TIME, MOST_GROWTH, COVERED = 20, 5, (0.92, 0.98)


def command(*words):
    line = [sys.executable, "-m", "repairshop", *words, "--seed", "1", "--format", "json"]
    start = time.perf_counter()
    report = json.loads(subprocess.run(line, stdout=subprocess.PIPE).stdout)
    return time.perf_counter() - start, report


def as_file(shop):
    """The tables of a shop that has no section but a breakdown."""

    def keys(part):
        if not hasattr(part, "model_fields_set"):
            return part
        given = {key: keys(getattr(part, key)) for key in sorted(part.model_fields_set)}
        return given | ({"dist": part.dist} if hasattr(part, "dist") else {})

    tables = {name: keys(part) for name in ("repair", "breakdown") if (part := getattr(shop, name))}
    return {"system": {"required": shop.required}, "machines": [*map(keys, shop.machines)]} | tables


def times():
    """Each command runs after `validate classic`, and is set against the median of those."""
    found, classics = {}, []
    with tempfile.TemporaryDirectory() as folder:
        for name in (*CHECKED, "trucks"):
            path = Path(folder, f"{name}.toml")
            path.write_text(tomlkit.dumps(as_file(getattr(cases, name)())))
            classics.append(command("validate", "classic")[0])
            found[name] = command("validate" if name in CHECKED else "simulate", str(path))
    met, classic = True, median(classics)
    print(f"validate classic: {classic:.1f} s")
    for name, (seconds, report) in found.items():
        rows = [x for x in report["rows"] if x["measure"] in ("unavailability", "outage_rate")]
        widest = max((x["high"] - x["low"]) / 2 / x.get("exact", x["value"]) for x in rows)
        verdict = report.get("verdict", f"{rows[0]['value']:.3g}")
        print(
            f"{name:15} {verdict:9} ±{widest:.1%} {seconds:4.0f} s, {seconds / classic:4.1f} times;"
            f" {report['rare_method']}, gain {report['rare_gain']:.2g}"
        )
        met &= seconds <= MOST_TIME * classic and widest <= 0.05 and report["converged"]
        met &= report.get("verdict", "agree") == "agree"
    return met


def growth():
    """The events of the whole study; and those that its steered runs would need for just ±5%."""
    wholes, needs = [], []
    for mtbf in (1e3, 1e4, 1e5, 1e6):
        shop, options = cases.long_repairs(mtbf), {"engine": "compiled", "workers": 1}
        whole = median(rs.simulate(shop, rng=seed, **options).events for seed in range(5))
        long = rs.simulate(shop, rng=1, replications=200, **options)
        plain = rs.simulate(shop, rng=1, replications=200, rare="off", **options)
        value, low, high = long["unavailability"]
        need = (long.events - plain.events) * ((high - low) / 2 / value / 0.05) ** 2
        print(f"mtbf {mtbf:.0e}: {value:.3g}, {whole:9,} events in all, {need:7,.0f} steered")
        wholes.append(whole)
        needs.append(need)
    ratios = [max(counts) / counts[0] for counts in (wholes, needs)]
    print(f"They grow at most {ratios[0]:.2f} and {ratios[1]:.2f} times.")
    return max(ratios) <= MOST_GROWTH


def trial(model, seed, engine, at):
    options = {"rng": seed, "engine": engine, "workers": 1}
    result = rs.reliability(model, at=at, **options) if at else rs.simulate(model, **options)
    return result["unreliability" if at else "unavailability"], bool(result.rare_method)


def coverage(trials=400, engine="compiled", *names):
    """Each trial is a whole study with default settings."""
    models = {name: getattr(cases, name)() for name in (*CHECKED, "cold_spare", "mirror")}
    models["cluster"] = rs.load("cluster")
    pair = models["cold_spare"]
    known = {
        "cold_spare": cold_spare_truth(pair.machines[0].life, pair.repair.time)[0],
        "mirror": mirror_unreliability(720),
    }
    met = True
    for name in names or models:
        model, at = models[name], 720 if name == "mirror" else None
        exact = known.get(name) or rs.solve(model)["unavailability"]
        runs = Parallel(-1)(delayed(trial)(model, seed, engine, at) for seed in range(int(trials)))
        estimates, steered = zip(*runs, strict=True)
        share = sum(low <= exact <= high for _, low, high in estimates) / len(runs)
        half = median((high - low) / 2 / exact for _, low, high in estimates)
        bias = sum(value for value, _, _ in estimates) / len(runs) / exact - 1
        print(
            f"{name:15} covered {share:.1%}, median half-width {half:.1%}, mean error {bias:+.2%},"
            f" steered in {sum(steered)}",
            flush=True,
        )
        met &= COVERED[0] <= share <= COVERED[1]
    return met


if __name__ == "__main__":
    tasks = {"times": times, "growth": growth, "coverage": coverage}
    sys.exit(0 if tasks[sys.argv[1]](*sys.argv[2:]) else 1)
