"""The IMSPE of computer experiments to proven digits, with exact twin-point limits."""

from ._model.design import Cluster, Design, Twin
from ._model.errors import DivergenceError, ImspeError, InputError, PrecisionError
from ._model.kernels import Kernel
from ._model.model import Model
from ._model.value import Value

__version__ = "0.1.0"
