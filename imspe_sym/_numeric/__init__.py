"""Compiled expressions: certified, mpmath and batch evaluation."""
