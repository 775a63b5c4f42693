"""Expressions as C, Fortran and Python, and as calls for `sympy.lambdify`."""
