"""Rigorous arithmetic on boxes: Taylor models in floats."""
