"""Time as a plant keeps it: units, days of the week, and shifts."""
