"""The probabilities of a finite Markov chain over time, and the chance of a first passage."""

from repairshop.analytic.transient.chain import Moment
from repairshop.analytic.transient.choice import METHODS, seconds
from repairshop.analytic.transient.solve import Evolution, Survival, evolve, survival

__all__ = ["METHODS", "Evolution", "Moment", "Survival", "evolve", "seconds", "survival"]
