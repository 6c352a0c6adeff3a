"""Questions about many designs: optima, derivatives, grids and surrogates."""
