"""Exact power series of the nodes, as a symbol tends to 0."""
