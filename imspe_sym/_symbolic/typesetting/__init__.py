"""LaTeX that fits a page. It knows nothing of the IMSPE."""
