"""The IMSPE, its error bound and its derivatives in machine code. Start at `criterion`.

A *precision level* is the number of floats in each number, from 1 to 4. Only the batch evaluation
and the search import this package, because it loads LLVM.
"""
