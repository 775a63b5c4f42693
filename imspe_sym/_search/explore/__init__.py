"""Finding low minima in floats: descents, mergers and hops."""
