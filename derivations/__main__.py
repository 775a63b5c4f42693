"""Regenerate derivations/latex/ with `python -m derivations`."""

from .document import FOLDER, generate

for name, text in generate().items():
    (FOLDER / name).write_text(text, encoding="utf-8")
    print(f"wrote derivations/latex/{name}")
