"""Finding a table's header among its first rows."""

from collections.abc import Iterator, Sequence
from itertools import zip_longest

from ccgym.experiments.storage.tabular.layout import (
    Layout,
    find_layout,
    find_method_columns,
    known_columns,
)
from ccgym.experiments.storage.tabular.names import (
    Statistic,
    names_a_function,
    run_number,
    statistic_of,
    visible,
)
from ccgym.experiments.storage.tabular.numbers import is_number

SEARCHED_ROWS = 50
Grid = Sequence[Sequence[str]]


def find_header(source: str, readings: Sequence[Grid]) -> tuple[int, int, Layout] | None:
    """Which reading has a header, how many of its rows precede the data, and the layout.

    A CSV file has a reading for each delimiter.
    """
    grids = [[list(map(visible, row)) for row in grid[: 2 * SEARCHED_ROWS]] for grid in readings]
    for find in (find_layout, find_method_columns):
        for reading, end, header in _candidates(grids):
            if layout := find(source, _named_by_content(header, grids[reading][end:])):
                return reading, end, layout
    return None


def _candidates(grids: Sequence[Grid]) -> Iterator[tuple[int, int, Sequence[str]]]:
    """Each row from the top, or its union with a row of statistics below it."""
    for top in range(SEARCHED_ROWS):
        for reading, grid in enumerate(grids):
            if top >= len(grid) or (top and _stacked(grid[top - 1], grid[top])):
                continue
            if top + 1 < len(grid) and (header := _stacked(grid[top], grid[top + 1])):
                yield reading, top + 2, header
            else:
                yield reading, top + 1, grid[top]


def _stacked(upper: Sequence[str], lower: Sequence[str]) -> list[str] | None:
    """Headings like "MOS Mean", if each name spans the statistics from its own column on."""
    means = [statistic_of(cell) for cell in lower].count(Statistic.MEAN)
    if not means or any(map(is_number, lower)):
        return None
    if means == 1 and lower[0] not in ("", *upper[:1]):  # a title above a whole header
        return None
    header, subject = [], ""
    for above, below in zip_longest(upper, lower, fillvalue=""):
        if not statistic_of(below):
            header.append(below or above)
        elif subject := above or subject:
            header.append(f"{subject} {below}")
        else:
            return None
    return header


def _named_by_content(header: Sequence[str], body: Grid) -> list[str]:
    """Papers leave the columns of labels without a heading, or give them any.

    But for the functions' names, labels stand at the left.
    """
    named = list(header)
    for place, heading in enumerate(header):
        cells = [row[place] for row in body if place < len(row) and row[place]]
        if cells and not (known_columns([heading]) or names_a_function(heading)):
            meanings = [m for m in _meanings(heading, cells, header) if place < 4 or m == "problem"]
            named[place] = next((m for m in meanings if m not in known_columns(named)), heading)
    return named


def _meanings(heading: str, cells: Sequence[str], header: Sequence[str]) -> Iterator[str]:
    """Our names for what such a column may hold."""
    if statistic_of(cells[0]):
        if Statistic.MEAN in map(statistic_of, cells):
            yield "statistic"
    elif names_a_function(cells[0]):
        yield "problem"
    elif run_number(cells[0]) is not None:
        yield "seed"
    elif heading in ("D", "d") and all(map(str.isdecimal, cells)):
        yield "dimension"
    elif not heading and not is_number(cells[0]) and _heads_functions(header):
        yield "agent"


def _heads_functions(row: Sequence[str]) -> bool:
    """Beside numbers, a function's name labels a row of results."""
    return any(map(names_a_function, row)) and not any(map(is_number, row))
