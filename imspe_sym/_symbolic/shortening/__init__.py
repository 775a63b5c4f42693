"""Long expressions as short steps with names."""
