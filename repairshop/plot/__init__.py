"""Plots of results. Each function takes `ax=None` and returns the axes."""

from repairshop.plot.curves import over_time
from repairshop.plot.outcomes import distribution
from repairshop.plot.verdicts import validation

__all__ = ["distribution", "over_time", "validation"]
