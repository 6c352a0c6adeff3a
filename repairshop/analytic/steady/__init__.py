"""Solving a generator for the long run, and for a mean first passage. It knows no model."""
