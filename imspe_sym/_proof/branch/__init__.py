"""Branch and bound over the boxes."""
