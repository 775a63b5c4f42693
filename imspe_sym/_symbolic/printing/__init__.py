"""How symbolic results read: LaTeX that fits a page, and reports."""
