"""Reading a log: from the columns that `tables` finds to durations."""
