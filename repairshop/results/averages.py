"""The question of the averages since time 0, which a simulation answers by a study of its own."""

from dataclasses import dataclass

from repairshop.results.question import Question


@dataclass(frozen=True)
class AverageQuestion(Question):
    """Each entry is the average of a measure from time 0 to each of the times."""
