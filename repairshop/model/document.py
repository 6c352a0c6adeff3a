"""From the tables of a model file to its parameters and its shop."""

import graphlib
from collections.abc import Mapping
from typing import Any

from pydantic import ValidationError

from repairshop.model.base import Problem, check_keys, first_fault
from repairshop.model.calendar.units import unit_named
from repairshop.model.expressions import check_names, names_in
from repairshop.model.expressions.dimensions import dimension
from repairshop.model.expressions.grammar import ExpressionError
from repairshop.model.fields import Context, number, unit_from
from repairshop.model.shop import Rules, Shop
from repairshop.text import listing, show

FORMAT = 1
MAX_PARAMETERS = 1000

_SYSTEM = ["operating", "required", "up"]
_SECTIONS = [key for key in Shop.model_fields if key not in _SYSTEM]
_OWN_NAMES = ("variables", "averages", "formulas")  # in which unit may be a name of the user's
_BESIDE_THE_SHOP = ["title", "averages", "formulas", "optimize"]


def read_document(document: Mapping[str, Any]) -> tuple[dict[str, Any], Context]:
    """The fields of a Model, with the shop built; and what their expressions can read."""
    version = document.get("format", FORMAT)
    if version != FORMAT or isinstance(version, bool):
        advice = "Upgrade repairshop if the file is newer than it."
        raise Problem(f"is {show(version)}, but only {FORMAT} is known. {advice}", "format")
    check_keys(document, ["format", "parameters", "system", *_SECTIONS, *_BESIDE_THE_SHOP])
    _check_unit_is_at_the_top(document)
    context = context_of(document)
    parameters = {name: context[name] for name in _table(document, "parameters")}
    beside = {key: document[key] for key in _BESIDE_THE_SHOP if key in document}
    return {"parameters": parameters, "shop": _shop(document, context), **beside}, context


def _check_unit_is_at_the_top(document: Mapping[str, Any]) -> None:
    """TOML gives a key to the heading above it."""
    for key, part in document.items():
        for table in part if isinstance(part, list) else [part]:
            word = table.get("unit") if isinstance(table, Mapping) else None
            free = isinstance(word, str) and word.strip() not in _table(document, "parameters")
            if free and unit_named(str(word)) and key not in _OWN_NAMES:
                advice = "For the model's unit, move that line above the first heading."
                raise Problem(f"is {show(word)}. {advice}", key, "unit")


def _table(document: Mapping[str, Any], key: str) -> Mapping[str, Any]:
    table = document.get(key, {})
    if not isinstance(table, Mapping):
        raise Problem(f"is {show(table)}. It must be a table, headed [{key}].", key)
    return table


def context_of(document: Mapping[str, Any]) -> Context:
    """Work out each parameter after those that its expression uses."""
    table = _table(document, "parameters")
    context = Context(unit_from(document["unit"], "unit") if "unit" in document else None)
    if len(table) > MAX_PARAMETERS:
        raise Problem(f"has {len(table):,} names. The limit is {MAX_PARAMETERS:,}.", "parameters")
    uses: dict[str, list[str]] = {name: [] for name in table}
    known = {**table, **context}
    for name, raw in table.items():
        if isinstance(raw, str):
            try:
                check_names(raw, known)
            except ExpressionError as error:
                raise Problem(f"is {show(raw)}, which {error}", "parameters", name) from None
            uses[name] = names_in(raw)
    try:
        for name in graphlib.TopologicalSorter(uses).static_order():
            context[name] = number(raw := table[name], context, "parameters", name)
            if isinstance(raw, str) and (found := dimension(raw, context.dimensions)):
                context.dimensions[name] = found
    except graphlib.CycleError as error:
        name, *others = error.args[1][:-1]
        through = f", through {listing(others)}" if others else ""
        message = f"is {show(table[name])}, which depends on itself{through}."
        raise Problem(message, "parameters", name) from None
    return context


def _shop(document: Mapping[str, Any], context: Context) -> Shop:
    system = _table(document, "system")
    check_keys(system, _SYSTEM, "system")
    sections = {key: document[key] for key in _SECTIONS if key in document}
    alone = "machines" not in sections and not sections.keys().isdisjoint({"variables", "events"})
    if not alone and isinstance(sections.get("machines", {}), Mapping):
        raise Problem("needs a table headed [[machines]], in double brackets, for each type.")
    if isinstance(sections.get("events"), Mapping):
        raise Problem("needs a table headed [[events]], in double brackets, for each event.")
    if isinstance(sections.get("shifts"), list):
        raise Problem(
            "is a list, but there is one calendar, headed [shifts]. For hours that differ by day, "
            'list them from Monday at 00:00, as period = "1 week" and on = [[8, 17], [32, 36]].',
            "shifts",
        )
    for key in [*system, *sections] if alone else ():
        if key not in Rules._keys():
            message = (
                "is part of a shop, and this model has no [[machines]]. Add them, or remove it."
            )
            raise Problem(message, *(("system", key) if key in system else (key,)))
    try:
        return (Rules if alone else Shop).model_validate({**sections, **system}, context=context)
    except ValidationError as error:
        path, message = first_fault(error)
        raise Problem(message, *(("system", *path) if path[0] in _SYSTEM else path)) from None
