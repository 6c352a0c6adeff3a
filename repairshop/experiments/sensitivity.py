"""`sensitivity`: how fast each measure moves with each parameter."""

import math
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress

from repairshop.analytic.settings import MAX_STATES
from repairshop.errors import ModelError, OptionError
from repairshop.experiments.family import Designs, Family
from repairshop.experiments.slopes.formulas import exact_values, with_formulas
from repairshop.experiments.slopes.nearby import SOLVED, Nearby, moved
from repairshop.experiments.slopes.remade import Remade
from repairshop.results import Question
from repairshop.results.slopes import Sensitivity, Slope
from repairshop.text import listing, show, suggest

_NONE = "The model has no continuous parameter. Give its rates names in [parameters]."
_NO_KEYWORD = "The function has no continuous parameter. Make its rates keywords with defaults."


def sensitivity(
    model: Designs,
    *,
    of: str | Iterable[str] | None = None,
    by: str | Iterable[str] | None = None,
    max_states: int = MAX_STATES,
) -> Sensitivity:
    """The derivative and the elasticity of steady-state measures by continuous parameters.

    `result["mu", "cost"].elasticity` is the change of the cost in percent, for 1% more of `mu`.
    At a kink or a step both are NaN, and `result.one_sided` has the derivative to each side.

    Args:
        model: A model with parameters, or a function from parameters to a shop or a `Chain`,
            whose defaults are the point at which the derivatives are taken.
        of: Measures or formulas. The default is all.
        by: Parameters. The default is all that are continuous, which counts are not, nor
            a threshold at which a rule jumps.
    """
    family = Family(model, ())
    family.check_solvable("sensitivity", "use compare for the effect of a change")
    if family.model:
        _chosen("of", of, family.model.measures)  # before any time is spent
    asked = _chosen("by", by, given := family.parameters)
    parameters = [name for name in asked if _is_continuous(family, name)]
    if whole := [name for name in asked if by is not None and name not in parameters]:
        raise OptionError(
            f"by has {listing(whole)}, which must be whole or cannot change alone. Use sweep for "
            "a count."
        )
    if not parameters:
        raise OptionError(_NONE if family.model else _NO_KEYWORD)
    nearby = (
        Nearby(family.model, max_states) if family.model else Remade(family, parameters, max_states)
    )
    measures, notes = _chosen("of", of, nearby.centre), []
    if steps := [name for name in parameters if nearby.is_threshold(name)]:
        notes.append(
            f"There is no derivative by {listing(steps)}: at the present value, a rule jumps or "
            "needs a whole number. Use sweep for that."
        )
        parameters = [name for name in parameters if name not in steps]
        if by is not None or not parameters:
            raise OptionError(notes[0] if by is not None else f"{_NONE} {notes[0]}")

    centre, entries, sources = nearby.centre, {}, {}
    one_sided: dict[tuple[str, str], tuple[float, float]] = {}
    values = exact_values(nearby.formulas, {**nearby.constants, **centre}, nearby.gaps)
    for name in parameters:
        found, sources[name] = nearby.derivatives(name)
        size = abs(given[name]) or 1
        known = {
            step: dict(zip(nearby.names, (side / size).tolist(), strict=True))
            for step, side in zip((-size, size), found, strict=True)
            if side is not None
        }
        sides = with_formulas(nearby.formulas, values, known) or [defaultdict(lambda: math.nan)]
        broken = []
        if len(known) == 1:
            way = "left" if found.right is None else "right"
            notes.append(f"By {name}, the derivatives are to the {way}, the only way it can move.")
        for m in measures:
            left, right, value = sides[0][m] + 0.0, sides[-1][m] + 0.0, float(values[m])
            has_one = math.isclose(left, right, rel_tol=1e-9) and not math.isnan(value)
            slope = left if has_one else math.nan
            if not (has_one or math.isnan(value)):
                broken.append(m)
                one_sided |= {(name, m): (left, right)} if len(sides) == 2 else {}
            share = slope * given[name] / value if value else math.nan
            entries[name, m] = Slope(slope, share + 0.0)
        if broken:
            notes.append(
                f"There is no derivative of {listing(broken)} by {name}: there is a kink or a jump."
            )

    if one_sided:
        notes.append("left and right are the derivatives to each side. A side that jumps has none.")
    differenced = [name for name in parameters if sources[name] != "adjoint"]
    refitted = [name for name in parameters if sources[name] == "fits"]
    if differenced:
        notes.append(f"By {listing(differenced)}, these are differences of nearby solutions.")
    if not centre.exact:
        notes.append("The solutions are approximate, and so are their derivatives.")
    if nearby.fitted:
        notes.append(
            f"The derivatives by {listing(nearby.fitted)} are approximate, since no exact method "
            "serves after a change."
        )
    if refitted:
        notes.append(
            f"A change of {listing(refitted)} needs a new fit, so its step is as large as 2%."
        )
    return Sensitivity(
        model=centre.model,
        entries=entries,
        question=Question(heads=("parameter", "measure")),
        solution=centre,
        one_sided=one_sided,
        fitted=tuple(nearby.fitted),
        method="differences"
        if differenced == parameters
        else "adjoint" + " and differences" * bool(differenced),
        notes=tuple(notes),
        warnings=centre.warnings,
    )


def _chosen(option: str, given: str | Iterable[str] | None, known: Iterable[str]) -> list[str]:
    if given is None:
        return list(known)
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    for name in names or [""]:
        if not isinstance(name, str) or name not in known:
            raise OptionError(f"{option} is {show(name)}. {suggest(str(name), known)}")
    return list(dict.fromkeys(names))


def _is_continuous(family: Family, name: str) -> bool:
    if (model := family.model) is None:
        return not family.is_count(name, family.parameters)
    search = model.optimize
    if not (search and name in search.vary and search.vary[name].integer):
        for step in (SOLVED, -SOLVED):
            with suppress(ModelError):
                moved(model, name, step)
                return True
    return False
