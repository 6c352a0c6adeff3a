"""The five published studies, recomputed."""
