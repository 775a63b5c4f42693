"""The result of `series`."""

import sympy as sp


class Series(dict[int, sp.Expr]):
    """A dict from each power of h to its exact coefficient."""
