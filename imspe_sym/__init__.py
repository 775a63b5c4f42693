"""The IMSPE of computer experiments to proven digits, with exact twin-point limits."""

import importlib
from typing import TYPE_CHECKING, Any

from ._model.design import Cluster, Design, Twin
from ._model.errors import DivergenceError, ImspeError, InputError, PrecisionError
from ._model.examples import example
from ._model.kernels import Kernel
from ._model.model import Model
from ._model.value import Value
from ._numeric.evaluate import gradient, imspe, variance
from ._numeric.functions import lambdify
from ._symbolic.angle import twin_angle
from ._symbolic.cancellation import check_cancellation
from ._symbolic.entries import matrices
from ._symbolic.expression import expression, series

__version__ = "0.1.0"

# These load SciPy, Numba or Matplotlib, so they are imported on first use.
_LAZY = {
    "Optimum": "._search.optimum",
    "imspe_batch": "._numeric.batch",
    "optimize": "._search.optimize",
}


def __getattr__(name: str) -> Any:
    if name in _LAZY:
        return getattr(importlib.import_module(_LAZY[name], __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
