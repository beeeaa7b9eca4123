"""The line search's grids and brackets, side by side. The tests hold them to SciPy's minimisers.

A bracket is a row of three positions in rising order and their three values. Its middle is its
lowest point; at a wall, the middle and that end are the same point.
"""

import math
from typing import Any

from ccgym.kernels.jit import entry_point, in_place
from ccgym.kernels.simd.arrays import integer_zeros, zeros

LEFT, MIDDLE, RIGHT, VALUE = 0, 1, 2, 3  # a position's value stands VALUE columns after it
_GOLDEN = 0.381966
_NEAREST = 0.01  # of the longer side: a closer point would teach little


@entry_point
def bracket_minima(x: Any, grid: Any, scored: Any, most: int) -> tuple[Any, Any]:
    """Bracket each variable's lowest local minima. Return whose each one is, and the brackets.

    `grid` is as `lay_grid` makes it, and `scored` holds its values.
    """
    rows, points = len(x), (len(grid) - 1) // len(x) + 1
    owners, brackets = integer_zeros(rows * most), zeros((rows * most, 2 * VALUE))
    count, taken, positions, own = 0, integer_zeros(points), zeros(points), zeros(points)
    for row in range(rows):
        place = 0  # of x among the grid's points
        for at in range(points - 1):
            probe = row * (points - 1) + at
            is_after = grid[probe] >= x[row]
            positions[at + is_after], own[at + is_after] = grid[probe], scored[probe]
            place += not is_after
        positions[place], own[place] = x[row], scored[-1]
        for at in range(points):
            before, after = own[max(at - 1, 0)], own[min(at + 1, points - 1)]
            taken[at] = (at > 0 and before <= own[at]) or after < own[at]
        for _ in range(most):
            best = -1
            for at in range(points):
                if not taken[at] and (best < 0 or own[at] < own[best]):
                    best = at
            if best < 0:
                break
            taken[best], owners[count] = True, row
            for side in range(VALUE):
                at = min(max(best + side - 1, 0), points - 1)
                brackets[count, side], brackets[count, VALUE + side] = positions[at], own[at]
            count += 1
    return owners[:count], brackets[:count]


@entry_point
def propose(brackets: Any) -> Any:
    """The vertex of each bracket's parabola, or else the golden section of its longer side."""
    proposals = zeros(len(brackets))
    for row, bracket in enumerate(brackets):
        middle, lowest = bracket[MIDDLE], bracket[VALUE + MIDDLE]
        behind, ahead = middle - bracket[LEFT], bracket[RIGHT] - middle
        falling = (bracket[VALUE + LEFT] - lowest) / behind
        rising = (bracket[VALUE + RIGHT] - lowest) / ahead
        move = (falling * ahead - rising * behind) / (2 * (falling + rising))
        longer, shorter = ahead if ahead > behind else -behind, min(ahead, behind)
        if not math.isfinite(move):
            move = _GOLDEN * longer
        elif abs(move) < _NEAREST * shorter or shorter < _NEAREST * abs(longer):
            # Bring the far end close, or the parabolas would creep up from one side.
            near = min(2 * shorter, _NEAREST * abs(longer))
            move = math.copysign(max(2 * abs(move), near), longer)
        proposals[row] = min(max(middle + move, bracket[LEFT]), bracket[RIGHT])
    return proposals


@in_place
def narrow(brackets: Any, positions: Any, values: Any) -> None:
    """Take a new point into each bracket."""
    for row, bracket in enumerate(brackets):
        side = LEFT if positions[row] < bracket[MIDDLE] else RIGHT
        if values[row] < bracket[VALUE + MIDDLE]:
            bracket[RIGHT - side] = bracket[MIDDLE]
            bracket[VALUE + RIGHT - side] = bracket[VALUE + MIDDLE]
            side = MIDDLE
        bracket[side], bracket[VALUE + side] = positions[row], values[row]


@entry_point
def lay_grid(x: Any, bounds: Any, span: float, points: int, offsets: Any) -> tuple[Any, Any]:
    """The columns and positions of rising probes along each variable, and lastly of x itself.

    They cover `span` of the range, shifted by `offsets` of their spacing. With a span of 0 they lie
    at `offsets` on either side of x.
    """
    columns, grid = integer_zeros(len(x) * points + 1), zeros(len(x) * points + 1)
    for column in range(len(x)):
        lower, upper, offset = bounds[0, column], bounds[1, column], offsets[column]
        reach = span * (upper - lower) / (2 if span < 1 else 1)
        low, high = max(x[column] - reach, lower), min(x[column] + reach, upper)
        for at in range(points):
            if span:
                position = low + (high - low) * ((at + offset) / points)
            else:
                position = x[column] + (offset if at else -offset)
            probe = column * points + at
            columns[probe], grid[probe] = column, min(max(position, lower), upper)
    grid[-1] = x[0]
    return columns, grid


@entry_point
def conclude(
    x: Any, fitness: float, owners: Any, brackets: Any, radii: Any, is_polish: bool
) -> tuple[Any, Any]:
    """Return each variable's best position and what it gains there, and adapt its radius."""
    targets, gains, best = zeros(len(x)), zeros(len(x)), integer_zeros(len(x))
    for row, column in enumerate(owners):
        is_first = row == 0 or owners[row - 1] != column
        if is_first or brackets[row, VALUE + MIDDLE] < brackets[best[column], VALUE + MIDDLE]:
            best[column] = row
    for column in range(len(x)):
        bracket, radius = brackets[best[column]], radii[column]
        gain = fitness - bracket[VALUE + MIDDLE]
        gains[column] = gain if gain < math.inf else 0.0
        targets[column] = bracket[MIDDLE] if gains[column] > 0 else x[column]
        move, width = abs(targets[column] - x[column]), (bracket[RIGHT] - bracket[LEFT]) / 2
        if not is_polish:
            radii[column] = width if move > 0 else radius
        elif move > 0.9 * radius or bracket[VALUE + LEFT] == bracket[VALUE + RIGHT]:
            radii[column] = min(
                4 * radius, 1e300
            )  # the minimum is further out, or rounding hides it
        else:
            radii[column] = max(width, move / 2, radius / 100)
    return targets, gains
