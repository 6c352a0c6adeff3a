"""What both simulators keep to: their random streams, and the order of clocks that tie."""
