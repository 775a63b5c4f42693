"""Cells, headings and rows: what a table holds, whatever its format."""
