"""The unit that each measure and parameter of a model is in, for tables and axes."""

from collections.abc import Iterable
from contextlib import suppress

from repairshop.model.calendar.units import per
from repairshop.model.document import context_of
from repairshop.model.expressions.dimensions import PURE, RATE, TIME, dimension
from repairshop.model.expressions.grammar import ExpressionError
from repairshop.model.files.dependence import expressions_in
from repairshop.model.measures.built_in import Kind
from repairshop.model.measures.quantities import AVERAGE, QUANTILE, quantity_named
from repairshop.model.model import as_model, document_of, unit_of
from repairshop.model.times import DIMENSIONS

_OF_KIND = {Kind.COUNT: PURE, Kind.SHARE: PURE, Kind.RATE: RATE, Kind.TIME: TIME}


def units_of(model: object, names: Iterable[object] = ()) -> dict[str, str]:
    """By name, "hours" or "per hour" for whatever is known to be a time or a rate.

    That includes any quantities among the `names`.
    """
    if not (unit := unit_of(model)):
        return {}
    model = as_model(model)
    document = document_of(model) or {}
    known: dict[str, int] = {}
    for path, text in expressions_in(document):  # such as the life of { mean = "life" }
        if path[0] != "variables" and path[-1] in DIMENSIONS and text.strip() in model.parameters:
            known[text.strip()] = DIMENSIONS[str(path[-1])]
    known |= context_of(document).dimensions | {"mttf": TIME}
    known |= {name: _OF_KIND[kind] for name, kind in model.measures.items() if kind in _OF_KIND}
    for name, text in model.formulas.items():
        with suppress(ExpressionError):  # a cost may well add a time to a rate, and has no unit
            if (found := dimension(text, known)) is not None:
                known[name] = found
    for quantity, name in ((quantity_named(name), str(name)) for name in names):
        if quantity and quantity.kind in (AVERAGE, QUANTILE):
            known[name] = TIME if quantity.kind == QUANTILE else known.get(quantity.of, PURE)
    words = {TIME: unit, RATE: per(unit)}
    return {name: words[power] for name, power in known.items() if power in words}
