"""Marks the answer to an exercise. Keep this file beside the lessons."""

from numbers import Real

import marimo as mo


def check(answer, truth, hint, within=0.005):
    """A number is right if it is `within` that share of the truth."""
    if answer is None:
        return mo.md("*Not answered yet. Replace `None` above.*")
    if isinstance(truth, Real):
        if isinstance(answer, Real) and within < abs(answer / truth - 1) < 0.05:
            return mo.md("**Close.** Give three digits.")
        right = isinstance(answer, Real) and abs(answer / truth - 1) <= within
    else:
        right = str(answer).strip().lower() == truth.lower()
    return mo.md("**Right.**" if right else f"**Not yet.** {hint}")
