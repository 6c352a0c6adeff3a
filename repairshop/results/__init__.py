"""What the engines return, and the questions that they answer."""

from repairshop.results.base import Result
from repairshop.results.kinds import Comparison, Estimate, Simulation, Solution, Validation, Verdict
from repairshop.results.question import At, Question, Times

__all__ = [
    "At",
    "Comparison",
    "Estimate",
    "Question",
    "Result",
    "Simulation",
    "Solution",
    "Times",
    "Validation",
    "Verdict",
]
