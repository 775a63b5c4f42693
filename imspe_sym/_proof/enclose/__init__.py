"""Enclosures of the IMSPE over a box, for each kind of kernel."""
