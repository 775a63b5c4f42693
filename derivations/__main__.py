"""Regenerate derivations/latex/ with `python -m derivations`, or only the sections named."""

import argparse

from .document import FOLDER, NAMES, generate

parser = argparse.ArgumentParser(prog="python -m derivations", description=__doc__)
parser.add_argument("names", nargs="*", metavar="SECTION", help=f"of {', '.join(NAMES)}")
names = parser.parse_args().names or NAMES
if unknown := set(names) - set(NAMES):
    parser.error(f"There is no section {min(unknown)!r}. Choose from {', '.join(NAMES)}.")
for name in names:
    (FOLDER / f"{name}.tex").write_text(generate(name), encoding="utf-8")
    print(f"wrote derivations/latex/{name}.tex")
