"""The IMSPE and its derivatives as numbers: proven, in mpmath, and for batches."""
