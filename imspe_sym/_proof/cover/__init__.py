"""Coordinates that cover every design, and stay regular as points merge."""
