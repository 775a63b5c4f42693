"""The SymPy nodes for a whole IMSPE: tr(L⁻¹R), and its short formula."""
