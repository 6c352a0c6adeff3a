"""Model files: finding one, reading it, writing it out, and following its parameters."""
