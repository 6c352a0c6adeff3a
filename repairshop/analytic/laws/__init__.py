"""The mathematics of time laws: as phases, as points to integrate over, and as fits."""
