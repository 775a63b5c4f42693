"""Number types that run the closed forms: Arb balls, mpmath and float intervals."""
