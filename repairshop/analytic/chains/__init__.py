"""Turning a model into a generator, and the generator's solution into measures."""
