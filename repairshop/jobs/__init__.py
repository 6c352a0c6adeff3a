"""Running jobs here or elsewhere, and keeping their results. It knows nothing of shops."""
