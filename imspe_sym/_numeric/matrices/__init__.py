"""L and R, and the IMSPE's derivatives, in any arithmetic."""
