"""`python -m imspe_sym` is the command imspe-sym."""

from ._cli.main import main

if __name__ == "__main__":
    raise SystemExit(main())
