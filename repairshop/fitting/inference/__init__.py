"""From durations to the parameters of one law: its likelihood, intervals and posterior."""
