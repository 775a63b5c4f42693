"""Integrals, symmetry operators, matrices, series and LaTeX."""
