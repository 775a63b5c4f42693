"""The search for an optimal design. Start at `run`."""
