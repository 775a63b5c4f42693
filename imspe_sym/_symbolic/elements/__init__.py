"""The SymPy nodes in the entries of L and R: k, I₁, I₂, and Part Ia's operators on them."""
