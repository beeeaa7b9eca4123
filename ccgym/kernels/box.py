"""The check of a point against its box. In NumPy it would cost as much as an evaluation."""

from collections.abc import Callable
from functools import cache
from typing import Any

from numba import types

from ccgym.kernels.jit import compile_for, in_place, inner
from ccgym.support.types import Floats


@inner
def _is_inside(point: Any, box: Any) -> bool:
    """`((box[0] <= point) & (point <= box[1])).all()`, so NaN lies outside."""
    passed = 0
    for i in range(len(point)):  # without an early exit, the loop is vectorised
        passed += (box[0, i] <= point[i]) & (point[i] <= box[1, i])
    return passed == len(point)


@in_place
def mark_inside(points: Any, box: Any, marks: Any) -> None:
    for row in range(len(points)):
        marks[row] = _is_inside(points[row], box)


@cache
def inside_kernel() -> Callable[[Floats, Floats], bool]:
    """Takes one point and the box, both as C-ordered doubles."""
    return compile_for(_is_inside, types.float64[::1], types.float64[:, ::1])
