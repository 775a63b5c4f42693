"""Numbers of 1 to 4 floats, and loops over arrays of them, compiled through LLVM.

It knows nothing of the IMSPE. Start at `tape`.
"""
