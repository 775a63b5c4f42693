"""The explorer: a notebook panel in which the points of a design are dragged.

`static` draws a `scene` and sends gestures back. A `Session` turns each gesture into the next
`Layout` and evaluates it, so every number is computed in the kernel.
"""

from typing import Any

from .._base.extras import PACKAGES, require


def explore(design: Any, model: Any) -> Any:
    """An ipywidgets panel in which points are dragged over a map of the prediction variance.

    Drop one point on another to make twins, turn them or pull them open, change θ or the kernel,
    and descend to a minimum. The panel's `.design`, `.model` and `.value` follow it. `.value` is
    proven to 15 digits, or None while the design is refused.
    """
    for package in PACKAGES["notebook"]:
        require(package, "notebook")
    from .panel import Explorer

    return Explorer(design, model)
