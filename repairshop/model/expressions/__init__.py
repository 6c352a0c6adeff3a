"""The small language of model files: `grammar` reads it, and `evaluation` gives it meaning."""

from repairshop.model.expressions.evaluation import (
    Floats,
    check_names,
    evaluate,
    has_duration,
    is_condition,
    names_in,
    unit_scope,
)

__all__ = [
    "Floats",
    "check_names",
    "evaluate",
    "has_duration",
    "is_condition",
    "names_in",
    "unit_scope",
]
