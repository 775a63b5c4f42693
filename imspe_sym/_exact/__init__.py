"""Exact numbers, the balls around them, and `Value`, a number with proven digits."""
