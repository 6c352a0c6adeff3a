"""The names of what can be measured, in a shop and in a user's own model."""
