"""Weights: the densities under which the prediction variance is averaged."""
