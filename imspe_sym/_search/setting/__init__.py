"""What a search moves: sites, clusters and their parameters, in a box."""
