"""Double-double balls: about 32 digits and an error bound, at the speed of compiled arrays.

A number is (high, low, radius): the true value lies within `radius` of high + low. Only the batch
evaluation and the search import this package, because it loads Numba.
"""
