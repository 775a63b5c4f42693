"""Descent, clusters, polishing and certification."""
