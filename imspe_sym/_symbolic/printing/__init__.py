"""How symbolic results read: equations and reports."""
