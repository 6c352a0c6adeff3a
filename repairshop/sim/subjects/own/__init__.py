"""A user's own SimPy model as a subject. All that is known of it is what its runs show."""
