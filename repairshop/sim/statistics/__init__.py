"""Turning the tallies of runs into estimates and intervals."""
