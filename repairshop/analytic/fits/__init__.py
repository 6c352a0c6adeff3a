"""Standing phase-type laws in for others, and estimating the error of that."""
