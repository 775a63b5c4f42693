"""The ladder of compiled arithmetics: numbers of 1, 2, 3 or 4 floats, with error bounds.

    compiler      Python operators on vectors → LLVM → machine code, cached on disk
    words         sums and products of numbers of several floats ("words"), and their rounding
    special       exp and erf
    loops         a compiled loop over strided arrays
    tape          such loops, recorded once and replayed without Python
    formulas      one factor's quantities, from the same `Program`s that Arb runs
    matrices      L and R as products over the factors, and their slopes
    combinations  the rows of clusters
    solve         1 − tr(L⁻¹R) and its error bound
    curvature     the Hessian
    criterion     all of it, for one layout of sites
    stacks        many designs at once, with `decimals` for what their floats mean

Only the batch evaluation and the search import this package, because it loads LLVM.
"""
