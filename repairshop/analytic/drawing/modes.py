"""The rows of a diagram. A mode says no more than it takes to tell a level's states apart."""

from typing import Any

from repairshop.model.shop import Shop
from repairshop.statespace.states import FLAG_FIELDS, States, total
from repairshop.statespace.table import state_table


def modes_of(shop: Shop, states: States) -> tuple[list[str], list[int]]:
    """The name of each mode, and the mode of each state."""
    table, failed = state_table(shop, states), total(states.failed).tolist()
    flags = [name for name in ("rebooting", *FLAG_FIELDS) if any(table.get(name, ()))]
    counts: dict[str, list[Any]] = {"in repair": total(states.in_repair).tolist()}
    for words, rows in (
        ("in repair", states.in_repair),
        ("waiting", states.waiting),
        ("in reboot", states.in_reboot),
    ):
        if len(shop.machines) > 1:
            for kind, row in zip(shop.machines, rows.tolist(), strict=True):
                counts[f"{kind.name} {words}"] = row
    counts["waiting in turn"] = table.get("order", [""] * len(states))
    table |= counts

    def distinct(names: list[str]) -> int:
        return len(set(zip(failed, *(table[name] for name in names), strict=True)))

    used = ["in repair"] * bool(shop.retrial)  # the papers give an idle crew a row of its own
    for name in counts:
        if distinct([*flags, *used, name]) > distinct([*flags, *used]):
            used.append(name)
    columns = flags + sorted(used, key=lambda name: name.endswith("in repair"))
    keys = [tuple(table[name][i] for name in columns) for i in range(len(states))]
    ordered = sorted(set(keys))

    def name_of(key: tuple[Any, ...]) -> str:
        parts = dict(zip(columns, key, strict=True))
        parts["broken"] = parts.get("broken") and not parts.get("recovering")
        said = [name.replace("_", " ") for name in flags if parts[name]]
        said += (f"{parts[name]} {name}" for name in used if parts[name] or name == "in repair")
        if shop.repair.crew == 1:
            said = [{"0 in repair": "idle", "1 in repair": "busy"}.get(x, x) for x in said]
        return ", ".join(said) or "normal"

    return list(map(name_of, ordered)), list(map(ordered.index, keys))
