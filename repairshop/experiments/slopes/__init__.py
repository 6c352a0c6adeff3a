"""The parts of `sensitivity`: derivatives to each side, of measures and then of formulas."""
