"""The Markov chain of a shop whose clocks go through phases. It knows no policy."""

from repairshop.analytic.expansion.product import STEP, Expansion, block_sizes, expand

__all__ = ["STEP", "Expansion", "block_sizes", "expand"]
