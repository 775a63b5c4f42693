"""Lower bounds under every design, and proofs that a design is the global optimum."""
