"""A design under a model: what it observes, its kernel's integrals, and its symmetries."""
