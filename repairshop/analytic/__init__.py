"""The exact engine. Its entry points are here, and `dispatch` finds the method for each."""
