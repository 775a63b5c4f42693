"""Newton's method, and the interval proof that a box holds its limit."""
