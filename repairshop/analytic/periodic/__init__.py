"""A chain whose rates follow a calendar: in the long run, up to a first passage, and over time."""

from repairshop.analytic.periodic.cycle import Cycle
from repairshop.analytic.periodic.long_run import Averages, long_run, mean_passage_time
from repairshop.analytic.periodic.over_time import evolve, seconds, survival

__all__ = ["Averages", "Cycle", "evolve", "long_run", "mean_passage_time", "seconds", "survival"]
