"""Multilevel aggregation, for chains too wide to factorize. Its modules import Numba."""
