"""A chain laid out for a reader."""
