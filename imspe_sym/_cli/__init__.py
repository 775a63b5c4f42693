"""The imspe-sym command."""
