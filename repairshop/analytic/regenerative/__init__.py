"""The exact steady state with one clock of any law, by the regenerative method."""
