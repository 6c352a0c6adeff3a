"""The two models of `validate MODEL --against OTHER`."""

import os
import unicodedata
from typing import TYPE_CHECKING

import repairshop as rs
from repairshop.cli import arguments as arg
from repairshop.text import shorten, suggest

if TYPE_CHECKING:
    from repairshop.model.model import Model


def read_pair(name: str, other: str, settings: list[str] | None) -> tuple["Model", "Model"]:
    """Load both, and apply `--set` to each that has the parameter.

    A saved validation that is given for both stands for the two models that it compared.
    """
    from repairshop.model.files.loading import load_reference

    changes, first = arg.assignments("--set", settings), rs.load(name)
    is_same_file = os.path.realpath(name) == os.path.realpath(other)
    second = load_reference(other) if is_same_file else rs.load(other)
    ours, theirs = _spellings(first), _spellings(second)
    for key in changes:
        if key not in ours and key not in theirs:
            hint = suggest(key, {**first.parameters, **second.parameters})
            raise rs.OptionError(f"neither model has a parameter {shorten(key)}. {hint}")
    first = arg.changed(first, {key: x for key, x in changes.items() if key in ours})
    # An expression is worked out once, since the second may lack the names that it uses.
    changes |= {key: first.parameters[ours[key]] for key in changes if key in ours}
    return first, arg.changed(second, {key: x for key, x in changes.items() if key in theirs})


def _spellings(model: "Model") -> dict[str, str]:
    """Each parameter, by the names under which `with_parameters` takes it."""
    names = {unicodedata.normalize("NFKC", name): name for name in model.parameters}
    return names | {name: name for name in model.parameters}
