"""What we rely on in other libraries beyond their documented interfaces: a module for each.

`tests/internals` fails, and names the cause, when one of them changes. `pyproject.toml` caps the
libraries' versions at those that were tested.
"""
