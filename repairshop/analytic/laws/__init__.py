"""The mathematics of a time law: as phases, and as points to integrate over."""
