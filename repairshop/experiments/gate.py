"""The cross-check that a model must pass before anything is optimized."""

from collections.abc import Collection

from repairshop.errors import DisagreementError
from repairshop.experiments.family import measures_behind
from repairshop.model.model import Model
from repairshop.options import Options
from repairshop.results import Validation
from repairshop.sim.conventions.streams import derived_seed
from repairshop.text import listing
from repairshop.validation.harness import validate
from repairshop.validation.verdicts import agrees_by_floor


class Gate:
    """Sets SimPy against the engine that feeds the search, or else against the solver."""

    def __init__(self, options: Options, engine: str, seed: int, max_states: int) -> None:
        self._seed, self._made = seed, 0
        self._options = {
            "workers": options.workers,
            "executor": options.executor,
            "progress": options.progress,
        }
        self._options |= (
            {"against": "compiled"} if engine == "compiled" else {"max_states": max_states}
        )
        self.reports: dict[str, Validation] = {}
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def check(self, model: Model, where: str) -> None:
        """A `disagree` counts only if fresh seeds repeat it, as a false alarm hardly does."""
        if (report := self._validate(model)).verdict == "disagree":
            if (report := self._validate(model)).verdict == "disagree":
                raise DisagreementError(
                    f"The engines disagree on the design at the {where}, and did so again on fresh "
                    "seeds. So no optimum can be trusted.",
                    report,
                )
            self.notes.append(f"At the {where}, fresh seeds did not repeat a first disagree.")
        if report.verdict == "inconclusive":
            self.warnings.append(f"The cross-check at the {where} was inconclusive.")
        self.reports[where] = report

    def heed_floors(self, where: str, read: Collection[str]) -> None:
        """Say which measures agreed only by their floor, and warn of those that are `read`."""
        report = self.reports[where]
        needed = measures_behind(report.model, read)
        by_floor = [m for m, row in report.items() if agrees_by_floor(row, report.tolerance)]
        if by_floor:
            self.notes.append(
                f"Near zero at the {where}, and so checked in absolute and not in relative terms: "
                f"{listing(by_floor)}."
            )
        if relied := [name for name in by_floor if name in needed]:
            self.warnings.append(
                f"The optimum rests on {listing(relied)}, of which the cross-check shows only "
                "that the value is near zero."
            )

    def _validate(self, model: Model) -> Validation:
        self._made += 1
        return validate(model, rng=derived_seed(self._seed, self._made), **self._options)
