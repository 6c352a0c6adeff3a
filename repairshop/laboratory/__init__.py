"""The lab: `server` serves `page`, a marimo notebook that lays out what `bench` works out."""
