"""Simulation. Its entry points are here, and each folder is one step from a run to a result."""
