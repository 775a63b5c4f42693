"""The textbook computation in float64, to show where it fails."""

from typing import Any

import numpy as np

from .._base.precision import working_precision
from .._numeric.arithmetics.arrays import Balls
from .._numeric.matrices.system import System
from .._problem.problem import Problem


def float64_imspe(design: Any, model: Any) -> float:
    """1 − tr(L⁻¹R) by LU in float64, from correctly rounded entries. NaN if singular."""
    system = System(Problem.of(design, model))
    with working_precision(512):
        left, right = (matrix.astype(float) for matrix in system.matrices(Balls()))
    try:
        return float(1 - np.linalg.solve(left, right).trace())
    except np.linalg.LinAlgError:
        return float("nan")
