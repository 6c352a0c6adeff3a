"""Which of the exact methods can answer a question."""

from repairshop.analytic import stationary, transient
from repairshop.errors import OptionError
from repairshop.results import Question
from repairshop.text import listing, show, suggest


def check_method(method: str, question: Question) -> None:
    """Refuse a method that is unknown, or that would have nothing to do."""
    fitting = ["auto", *(transient.METHODS if question.times else ())]
    if question.topic == "reliability" or not question.times:
        fitting += stationary.METHODS
    if isinstance(method, str) and method in fitting:
        return
    if str(method) in transient.METHODS:
        advice = f"That one needs times (at). Without them, choose {listing(fitting, 'or')}."
    elif str(method) in stationary.METHODS:
        advice = f"That one is for the long run. At given times, choose {listing(fitting, 'or')}."
    else:
        advice = suggest(str(method), fitting)
    raise OptionError(f"method is {show(method)}. {advice}")
