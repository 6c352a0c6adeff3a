"""The second half of the rules: the state at time 0, and what follows when a clock ends."""
