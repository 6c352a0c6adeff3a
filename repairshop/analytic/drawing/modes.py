"""The rows of a diagram. A mode says no more than it takes to tell a level's states apart."""

from typing import Any

from repairshop.model.shop import Shop
from repairshop.statespace.states import FLAG_FIELDS, States, total
from repairshop.statespace.table import state_table


def modes_of(shop: Shop, states: States, levels: list[int]) -> tuple[list[str], list[int]]:
    """The name of each mode, and the mode of each state."""
    table = state_table(shop, states)
    own = {f"{name} =": table.pop(name) for name in shop.variables}
    table |= {name: getattr(states, name).tolist() for name in ("off_shift", "shift_changed")}
    flags = [name for name in ("rebooting", *FLAG_FIELDS) if any(table.get(name, ()))]
    counts: dict[str, list[Any]] = {"in repair": total(states.in_repair).tolist()}
    by_type: dict[str, list[str]] = {}
    for words, rows in (
        ("in repair", states.in_repair),
        ("waiting", states.waiting),
        ("in reboot", states.in_reboot),
    ):
        by_type[words] = [f"{kind.name} {words}" for kind in shop.machines]
        counts |= dict(zip(by_type[words], rows.tolist(), strict=True))
    table |= counts | own

    def distinct(names: list[str]) -> int:
        return len(set(zip(levels, *(table[name] for name in [*flags, *names]), strict=True)))

    # With retrials, the papers give an idle crew a row of its own.
    several = len(shop.machines) > 1
    busy = by_type["in repair"] if several else ["in repair"]
    used = busy * bool(shop.retrial)
    waiting = ["order"] if "order" in table else by_type["waiting"]
    for names in (*zip(own), busy, *zip(waiting), *zip(by_type["in reboot"])):
        if distinct([*used, *names]) > distinct(used):
            used = [*used, *names]
    columns = flags + sorted(used, key=busy.__contains__)
    keys = [tuple(table[name][i] for name in columns) for i in range(len(states))]
    ordered = sorted(set(keys))

    def name_of(key: tuple[Any, ...]) -> str:
        parts = dict(zip(columns, key, strict=True))
        parts["broken"] = parts.get("broken") and not parts.get("recovering")
        said = [name.replace("_", " ") for name in flags if parts[name]]
        for name in used:
            if name in own:
                said.append(f"{name} {parts[name]}")
            elif parts[name]:
                said.append(
                    f"waiting: {parts[name]}" if name == "order" else f"{parts[name]} {name}"
                )
        if busy[0] in used and not any(parts[name] for name in busy):
            said.append("idle")
        if shop.repair.crew == 1:
            said = ["busy" if words == "1 in repair" else words for words in said]
        return ", ".join(said) or "normal"

    return list(map(name_of, ordered)), list(map(ordered.index, keys))


def captions_of(shop: Shop, states: States) -> list[str]:
    """Each state by how it differs from a new shop with the variables at their first values."""
    table = state_table(shop, states)
    table.pop("up", None)
    return [
        ", ".join(
            f"{name} = {column[i]}"
            for name, column in table.items()
            if (column[i] or 0) != shop.variables.get(name, 0)
        )
        or "as at first"
        for i in range(len(states))
    ]
