"""Has the Storm model checker read the export of each example, and compares its answers with ours.

It needs stormpy 2, which repairshop does not depend on: pip install "stormpy>=2"
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import repairshop as rs

try:
    import stormpy
except ImportError:
    sys.exit('This check needs stormpy: pip install "stormpy>=2"')

TOLERANCE = 1e-6  # relative
TIME = 2


def asked(model: rs.Model, reward: str, formulas: list[str]) -> list[float]:
    """Storm's value of each formula in the initial state."""
    with tempfile.TemporaryDirectory() as folder:
        rs.export(model, folder, format="storm", reward=reward)
        tra, lab, rew = (str(Path(folder, f"chain.{end}")) for end in ("tra", "lab", "rew"))
        chain = stormpy.build_model_from_explicit(tra, lab, state_rewards=rew)
    [start] = chain.initial_states
    results = (stormpy.model_checking(chain, stormpy.parse_properties(f)[0]) for f in formulas)
    return [result.get_value(start) for result in results]


def gaps(model: rs.Model) -> dict[str, float]:
    """The relative difference in each measure that Storm can compute from the export."""
    ours = dict(rs.solve(model))
    shop = model if isinstance(model, rs.Shop) else model.shop
    rewards = ["failed", "throughput"] if shop.machines else list(shop.variables)[:2]
    theirs = {name: asked(model, name, ["R=? [LRA]"])[0] for name in rewards}
    formulas = {
        "availability": 'LRA=? ["up"]',
        "unavailability": 'LRA=? ["down"]',
        "mttf": 'T=? [F "down"]',
        "unreliability": f'P=? [F<={TIME} "down"]',
    }
    if shop.has_up:
        ours |= rs.reliability(model, at=TIME)
        theirs |= zip(formulas, asked(model, rewards[0], [*formulas.values()]), strict=True)
    return {name: abs(value / ours[name] - 1) for name, value in theirs.items()}


def models() -> Iterator[tuple[str, rs.Model | rs.Shop]]:
    """The examples that are Markov chains, and one whose repairs go through phases."""
    for name in rs.examples():
        shop = rs.load(name).shop
        if not shop.shifts and all(law.constant_rate is not None for _, law in shop.laws()):
            yield name, rs.load(name)
    repair = rs.Repair(time=rs.Erlang(phases=3, mean=1.2))
    yield "with Erlang repair", rs.load("lognormal-repair").shop.replace(repair=repair)


def main() -> None:
    worst = 0.0
    for name, model in models():
        found = gaps(model)
        print(f"{name:20}", "  ".join(f"{measure} {gap:.0e}" for measure, gap in found.items()))
        worst = max(worst, *found.values())
    print(f"stormpy {stormpy.__version__}: the largest relative difference is {worst:.1e}.")
    sys.exit(0 if worst <= TOLERANCE else 1)


if __name__ == "__main__":
    main()
