"""The cross-check that a model must pass before anything is optimized."""

from collections.abc import Collection, Mapping

from repairshop.errors import DisagreementError
from repairshop.experiments.family import Design, Family, measures_behind
from repairshop.model.model import Model
from repairshop.options import Options
from repairshop.results import Validation
from repairshop.sim.conventions.streams import derived_seed
from repairshop.sim.subjects import as_subject
from repairshop.text import listing
from repairshop.validation.harness import validate
from repairshop.validation.verdicts import agrees_by_floor

_ALONE = (
    "The model was not cross-checked, since it is written in one way only. Give a Chain and a "
    "SimPy function together, one of them as against."
)


class Gate:
    """Sets SimPy against the engine that feeds the search, or else against the solver.

    Given a `second` way to write the model, it sets the two against each other.
    """

    def __init__(
        self,
        family: Family,
        second: Family | None,
        options: Options,
        engine: str,
        seed: int,
        max_states: int,
    ) -> None:
        self._family, self._second = family, second
        self._seed, self._made = seed, 0
        self._options = {
            "workers": options.workers,
            "executor": options.executor,
            "progress": options.progress,
        }
        by_engine = engine == "compiled" and not second
        self._options |= {"against": "compiled"} if by_engine else {"max_states": max_states}
        self.reports: dict[str, Validation] = {}
        self.notes: list[str] = []
        self.warnings: list[str] = []

    def check(self, design: Mapping[str, float], where: str) -> None:
        """A `disagree` counts only if fresh seeds repeat it, as a false alarm hardly does."""
        model, other = self._family.at(design), self._second.at(design) if self._second else None
        if not (other or isinstance(model, Model)):
            self.notes = [_ALONE]
            return
        if (report := self._validate(model, other)).verdict == "disagree":
            if (report := self._validate(model, other)).verdict == "disagree":
                who = "two models" if other else "engines"
                raise DisagreementError(
                    f"The {who} disagree on the design at the {where}, and did so again on fresh "
                    "seeds. So no optimum can be trusted.",
                    report,
                )
            self.notes.append(f"At the {where}, fresh seeds did not repeat a first disagree.")
        if report.verdict == "inconclusive":
            self.warnings.append(f"The cross-check at the {where} was inconclusive.")
        if callable(report.model):  # a search by the solver never meets what is wrong with it
            self.warnings += [x for x in report.warnings if x not in self.warnings]
        self.reports[where] = report

    def heed_gaps(self, where: str, read: Collection[str], measures: Collection[str]) -> None:
        """Warn of the `measures` that are `read`, and were checked loosely or not at all."""
        if (report := self.reports.get(where)) is None:
            return
        formulas = {
            **getattr(report.reference, "formulas", {}),
            **as_subject(report.model).formulas,
        }
        needed = measures_behind(formulas, read)
        unchecked = {name: text for name, text in formulas.items() if name not in report}
        behind = measures_behind(unchecked, read) - {*report, *formulas}
        if lacking := [name for name in measures if name in behind]:
            self.warnings.append(
                f"The optimum rests on {listing(lacking)}, which only one of the two models "
                "measures, and which was therefore not cross-checked."
            )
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

    def _validate(self, model: Design, other: Design | None) -> Validation:
        self._made += 1
        options = self._options | ({"against": other} if other else {})
        return validate(model, rng=derived_seed(self._seed, self._made), **options)  # type: ignore[arg-type]
