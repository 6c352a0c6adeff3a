"""The cross-check that a model must pass before anything is optimized."""

import math
from collections.abc import Collection, Mapping
from typing import Any

from repairshop.errors import DisagreementError
from repairshop.experiments.family import Design, Family, measures_behind
from repairshop.experiments.quantities import Part, Quantities, blamed_on
from repairshop.model.measures.quantities import OPPOSITES
from repairshop.model.model import Model
from repairshop.options import Options
from repairshop.results import Comparison, TailQuestion, Validation
from repairshop.results.averages import AverageQuestion
from repairshop.results.tables import number_text
from repairshop.sim.conventions.streams import derived_seed
from repairshop.sim.subjects import as_subject
from repairshop.text import listing, shorten
from repairshop.validation.averages import validate_averages
from repairshop.validation.harness import validate
from repairshop.validation.verdicts import agrees_by_floor

_ALONE = (
    "The model was not cross-checked, since it is written in one way only. Give a Chain and a "
    "SimPy function together, one of them as against."
)


class Gate:
    """Sets SimPy against the engine that feeds the search, or else against the solver.

    Given a `second` way to write the model, it sets the two against each other. It makes one
    validation for each question that the `quantities` put to the engine.
    """

    def __init__(
        self,
        family: Family,
        second: Family | None,
        options: Options,
        engine: str,
        seed: int,
        max_states: int,
        quantities: Quantities,
    ) -> None:
        self._family, self._second = family, second
        self._quantities = quantities
        self._others: dict[str, list[tuple[Part, Validation | None]]] = {}
        self._seed, self._made = seed, 0
        self._options: dict[str, Any] = {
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
        """The report on the measures is kept under `where`, and any other as "where: mttf"."""
        model, other = self._family.at(design), self._second.at(design) if self._second else None
        if not (other or isinstance(model, Model)):
            self.notes = [_ALONE]
            return
        self._others[where] = []
        for part in self._quantities.parts(model, self._family.constants(model, design)):
            if part.is_instant:
                continue
            report = self._passed(part, model, other, where)
            self._others[where] += [(part, report)] * bool(part.reads)
            if report is not None:
                self.reports[f"{where}: {', '.join(part.names)}" if part.reads else where] = report

    def heed_gaps(self, where: str, read: Collection[str], measures: Collection[str]) -> None:
        """Warn of the `measures` that are `read`, and were checked loosely or not at all."""
        for part, other in self._others.get(where, ()):
            self._heed_quantities(part, other)
            read = {*read} - {*part.names}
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
            self._warn_of_one_side(lacking)
        by_floor = [m for m, row in report.items() if agrees_by_floor(row, report.tolerance)]
        if by_floor:
            self.notes.append(
                f"Near zero at the {where}, and so checked in absolute and not in relative terms: "
                f"{listing(by_floor)}."
            )
        if relied := [name for name in by_floor if name in needed]:
            self._warn_of_floor(relied)

    def _heed_quantities(self, part: Part, report: Validation | None) -> None:
        """Say of each quantity why it has no plain `agree`."""
        for read in part.reads:
            if report is None or read.entry not in report:
                self._warn_of_one_side([read.name])
                continue
            name = read.name
            row = Comparison(*(part.picked(read, field) for field in report[read.entry]))
            if row.exact > 0.5 and (opposite := OPPOSITES.get(read.entry)) in report:
                name, row = f"1 - {name}", report[opposite]
            if agrees_by_floor(row, report.tolerance):
                self._warn_of_floor([name])
            elif row.verdict == "inconclusive":
                self.warnings.append(_undecided(name, row, report.tolerance))

    def _warn_of_one_side(self, names: list[str]) -> None:
        self.warnings.append(
            f"The optimum rests on {listing(names)}, which only one of the two models measures, "
            "and which was therefore not cross-checked."
        )

    def _warn_of_floor(self, names: list[str]) -> None:
        self.warnings.append(
            f"The optimum rests on {listing(names)}, of which the cross-check shows only that the "
            "value is near zero."
        )

    def _passed(
        self, part: Part, model: Design, other: Design | None, where: str
    ) -> Validation | None:
        """A `disagree` counts only if fresh seeds repeat it, as a false alarm hardly does."""
        what = f" of {listing(part.names)}" * bool(part.reads)
        if (report := self._validate(part, model, other)) is None:
            return None
        if report.verdict == "disagree":
            report = self._validate(part, model, other)
            assert report is not None
            if report.verdict == "disagree":
                who = "two models" if other else "engines"
                raise DisagreementError(
                    f"The {who} disagree on the design at the {where}"
                    f"{f', in the check{what}' * bool(what)}, and did so again on fresh seeds. So "
                    "no optimum can be trusted.",
                    report,
                )
            self.notes.append(f"At the {where}, fresh seeds did not repeat a first disagree{what}.")
        if report.verdict == "inconclusive":
            self.warnings.append(f"The cross-check{what} at the {where} was inconclusive.")
        if callable(report.model):  # a search by the solver never meets what is wrong with it
            self.warnings += [x for x in report.warnings if x not in self.warnings]
        return report

    def _validate(self, part: Part, model: Any, other: Design | None) -> Validation | None:
        self._made += 1
        options: dict[str, Any] = self._options | {"rng": derived_seed(self._seed, self._made)}
        options |= {"against": other} if other else {}
        with blamed_on(part, model):
            match part.question:
                case AverageQuestion(at=float(at)):
                    names = [read.entry for read in part.reads]
                    names += [OPPOSITES[name] for name in names if name in OPPOSITES]
                    return validate_averages(model, names, at, **options)
                case TailQuestion(of=of, beyond=beyond, quantiles=shares, within=within):
                    options |= {"of": of, "beyond": beyond, "quantiles": shares, "within": within}
                case question:
                    options |= {"at": question.at, "reliability": question.topic == "reliability"}
            return validate(model, **options)


def _undecided(name: str, row: Comparison, tolerance: float) -> str:
    is_wide = not (row.high - row.low) / 2 <= tolerance * abs(row.exact) < math.inf
    why = (
        "What decides it is too rare for the runs"
        if is_wide
        else "The exact engine knows it too roughly"
    )
    return (
        f"The optimum rests on {shorten(name)}, which could not be cross-checked. {why}: it is "
        f"{number_text(row.exact)}, and the runs show {number_text(row.low)} to "
        f"{number_text(row.high)}."
    )
