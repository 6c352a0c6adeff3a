"""The exact tail of a wait, a down time, an outage or the total outage."""

from repairshop.analytic.settings import Settings
from repairshop.results import Question, Solution


def exact_tail(model: object, question: Question, settings: Settings) -> Solution:
    raise NotImplementedError
