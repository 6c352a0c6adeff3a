"""Warnings about input that is valid, but probably not what was meant."""

from collections.abc import Iterator
from typing import Any

from repairshop.model.expressions import names_in
from repairshop.model.model import Model, document_of
from repairshop.text import listing


def likely_slips(original: Model, model: Model) -> Iterator[str]:
    """`model` is the `original` with the changes of `--set`."""
    shop = model.shop
    if shop.operating is None and any(machines.standby_life for machines in shop.machines):
        yield "standby_life has no effect, since all machines operate. Give system.operating."
    if not shop.unit and (units := _units_of_laws(document_of(model) or {})):
        yield (
            f"The model has no unit, so its laws in {listing(sorted(units))} are not converted. "
            'Add unit = "hours", or whatever its other times are in, at the top.'
        )
    changed = [
        name for name, value in model.parameters.items() if value != original.parameters[name]
    ]
    texts = [*model.averages.values(), *model.formulas.values()]
    used = {name for text in texts for name in names_in(text)}
    if changed and shop == original.shop and used.isdisjoint(changed):
        yield f"Setting {listing(changed)} changes nothing in the shop or its measures."


def _units_of_laws(document: dict[str, Any]) -> set[str]:
    """Those that laws name for themselves."""
    sections = [x for key, x in document.items() if key not in ("parameters", "variables")]
    tables = [x for part in sections for x in (part if isinstance(part, list) else [part])]
    pairs = [pair for table in tables if isinstance(table, dict) for pair in table.items()]
    laws = [x for key, x in pairs if isinstance(x, dict) and key not in ("set", "vary")]
    return {law["unit"] for law in laws if "unit" in law}
