"""From the bytes of each format to rows of cells, and back."""
