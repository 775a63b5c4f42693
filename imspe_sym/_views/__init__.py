"""Numbers for pictures: variance grids, and the IMSPE as a pair turns and opens."""
