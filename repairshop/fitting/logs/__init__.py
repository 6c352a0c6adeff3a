"""Reading a log: from a file to rows, from rows to columns, and from columns to durations."""
