"""Enclosures of the IMSPE over a box, for each kind of kernel.

These are second forms of 1 − tr(L⁻¹R) and of its nugget. L is singular on any box in which
points merge, so no arithmetic could enclose its inverse there.
"""
