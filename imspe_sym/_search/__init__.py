"""Descent, clusters, polishing, certification and phases."""
