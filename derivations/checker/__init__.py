"""Checks a certificate of `prove_optimal` for the Gaussian kernel, with python-flint alone.

It follows the section "Global optima" of the derivations, and shares no code with the prover.
Read `series`, `process`, `charts`, `lemmas` and `theorem`, in that order. `certificate` reads the
file, and `__main__` shares out the work. `choices` need not be trusted.

Every claim is a comparison of balls, which is true only if it holds for all their members.
"""
