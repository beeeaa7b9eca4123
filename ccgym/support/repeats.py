"""What repeated evaluations of one point say about noise."""

import math

import numpy as np

from ccgym.support.types import Floats

_BATCH_ROUNDING = 1e-12  # BLAS rounds a point differently in another batch, and that is no noise
_FAR = 100  # a value that lies this many times the lower half's range above it is a failure


def agree(values: Floats) -> bool:
    """Whether they are the same but for rounding."""
    are_equal = (values == values[0]).all()  # as most are, and that is far quicker to see
    return bool(are_equal or np.allclose(values, values[0], rtol=_BATCH_ROUNDING, atol=0))


def standard_deviation(values: Floats) -> float:
    """Of those that are no failures; infinite if fewer than two values are finite.

    So it is 0 if half of the values repeat the lowest, however large the others are.
    """
    ordered = np.sort(values[np.isfinite(values)])
    if len(ordered) < 2:
        return math.inf
    lowest, middle = ordered[[0, min(max((len(ordered) - 1) // 2, 2), len(ordered) - 1)]].tolist()
    kept = ordered[ordered <= middle + _FAR * (middle - lowest)]
    if agree(kept):
        return 0.0
    scale = np.abs(kept).max()  # squares may overflow
    return float(scale * np.std(kept / scale, ddof=1))
