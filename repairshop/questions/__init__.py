"""The questions that either engine can answer."""
