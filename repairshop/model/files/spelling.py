"""A model as the text of a model file."""

from collections.abc import Mapping
from typing import Any

import tomlkit


def model_text(document: Mapping[str, Any]) -> str:
    """Each section is a table, and each law stands on the line of its key."""
    written = tomlkit.document()
    for key, value in sorted(document.items(), key=lambda item: _is_headed(item[1])):
        if isinstance(value, list) and value:
            written[key] = [_section(part) for part in value]
        else:
            written[key] = _section(value) if isinstance(value, dict) else value
    return tomlkit.dumps(written)


def _is_headed(value: Any) -> bool:
    """Whatever has no heading must come before all that has one."""
    return isinstance(value, dict | list) and value != []


def _section(keys: Mapping[str, Any]) -> Any:
    section = tomlkit.table()
    section.update({key: _inline(value) for key, value in keys.items()})
    return section


def _inline(value: Any) -> Any:
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        rows = tomlkit.array()  # such as the cases of an event, with a line for each
        rows.extend(map(_inline, value))
        return rows.multiline(True)
    if not isinstance(value, dict):
        return value
    table = tomlkit.inline_table()
    table.update({key: _inline(item) for key, item in value.items()})
    return table
