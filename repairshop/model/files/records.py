"""The model inside a saved result, in any of its three formats. `views.formats` writes them."""

import json
import re
from typing import Any

from repairshop.errors import ModelError
from repairshop.text import show

RESULT_FORMAT = 1
RECORD = "record"  # the CSV column, or the last line of a table, that says how a result was made
REFERENCE = "reference"  # the key of the second model of a validation
PYTHON = "python"  # the key that names a model in Python, which is never run from a record

_LINE = re.compile(rf"^{RECORD}: (\{{.*)", re.MULTILINE)
_CELL = re.compile(r'"(\{""format"":(?:[^"]|"")*+)')  # wherever a spreadsheet has moved it


def recorded_model(text: str, part: str | None = None) -> dict[str, Any] | None:
    """The tables of the model that a result records; None if the text is no result.

    With a `part`, they are those of the model under that key, if the record has one.
    """
    if text.lstrip().startswith("{"):
        found = text
    elif line := _LINE.search(text):
        found = line[1]
    elif cell := _CELL.search(text):
        found = cell[1].replace('""', '"')
    else:
        return None
    try:
        record = json.loads(found)
        if (version := record["format"]) != RESULT_FORMAT:
            raise ModelError(f"this result has format {show(version)}. Upgrade repairshop.")
        is_python, record = PYTHON in record, record.get(part, record)
        if is_python and record["model"] is None:
            raise ModelError(
                "this result comes from a model in Python, and a saved result never runs any. "
                "Name the model itself, as in plant.py:name."
            )
        document = dict(record["model"])
        # Variables and formulas have an order, which a tool that sorts JSON keys would lose.
        for section, names in record["order"].items():
            table = document[section]
            document[section] = {name: table[name] for name in names} | table
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise ModelError("this is neither a TOML model nor a whole result file.") from None
    return document
