"""Ways to find the best point of a `Problem`."""
