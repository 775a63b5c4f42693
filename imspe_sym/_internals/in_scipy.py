"""What SciPy's objects hold but do not tell. SciPy is not imported."""

from typing import Any

import numpy as np


def histogram_bins(histogram: Any) -> tuple[np.ndarray, np.ndarray]:
    """An `rv_histogram`'s edges, and its density between them."""
    return histogram._hbins, histogram._hpdf[1:-1]
