"""What the engines return, and the questions that they answer."""

from repairshop.results.base import Result
from repairshop.results.calibration import Calibration
from repairshop.results.kinds import (
    Comparison,
    Difference,
    Differences,
    Estimate,
    Simulation,
    Solution,
    Validation,
    Verdict,
)
from repairshop.results.question import At, Question, Times

__all__ = [
    "At",
    "Calibration",
    "Comparison",
    "Difference",
    "Differences",
    "Estimate",
    "Question",
    "Result",
    "Simulation",
    "Solution",
    "Times",
    "Validation",
    "Verdict",
]
