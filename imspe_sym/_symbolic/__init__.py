"""Integrals, symmetry operators, matrices and series."""
