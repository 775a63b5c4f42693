"""Exact numbers, kernels, models, designs and errors."""
