"""Telling a table's results from its totals, remarks and other statistics."""

import warnings
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

from ccgym.experiments.storage.tabular.layout import Layout
from ccgym.experiments.storage.tabular.names import (
    Statistic,
    split_statistic,
    statistic_of,
    visible,
)
from ccgym.experiments.storage.tabular.numbers import (
    are_bracketed_deviations,
    is_missing,
    is_number,
    is_spreadsheet_error,
    unbracketed,
)
from ccgym.experiments.storage.tabular.sheets import Rows, Sheet

_KEYS = ("problem", "agent", "seed")
_TEST_FLAGS = {"-1", "0", "1"}


def results_only(sheet: Sheet) -> Sheet:
    """With whole rows of results alone, and a warning of whatever else it held."""
    sheet = replace(sheet, rows=list(_result_rows(sheet)))
    if sheet.layout.holds_means:
        sheet = _with_deviations_labelled(sheet)
        sheet = replace(sheet, rows=_means_and_deviations(sheet, _with_labels_repeated(sheet)))
        sheet = _with_runs_numbered(sheet)
    sheet = replace(sheet, layout=_without_remarks(sheet))
    if unread := list(map(repr, sheet.layout.unread)):
        warnings.warn(f"{sheet.name}: columns left out: {listed(unread)}.", stacklevel=2)
    _warn_of_lost_values(sheet)
    return sheet


def listed(items: list[str], shown: int = 5) -> str:
    rest = f" and {len(items) - shown} more" if items[shown:] else ""
    return ", ".join(items[:shown]) + rest


def _result_rows(sheet: Sheet) -> Iterator[tuple[int, list[str]]]:
    layout, width, totals = sheet.layout, len(sheet.layout.header), []
    keys = [layout.positions.get(name, 0) for name in _KEYS]
    read = [*layout.positions.values(), *(column.position for column in layout.values)]
    needed = max(*keys, layout.values[-1].position) + 1
    for number, given in sheet.rows:
        cells = given + [""] * (width - len(given))
        is_comment = cells[0].startswith("#") and not any(cells[1:])
        if not any(cells) or is_comment or layout.is_repeated_by(cells):
            continue
        if label := _summary_label(layout, cells):
            totals.append(f"{label!r} in {sheet.unit} {number}")
        elif any(cells[width:]) or len(given) < needed:
            raise ValueError(
                f"{sheet.place(number)}: {len(given)} cells under {width} columns. "
                "Quote any value that holds the delimiter, and remove notes."
            )
        elif any(cells[place] for place in read):  # else it is the title of a group of rows
            yield number, cells
    if totals:
        warnings.warn(
            f"{sheet.name}: taken for a total or a summary, and left out: {listed(totals)}.",
            stacklevel=2,
        )


def _summary_label(layout: Layout, cells: list[str]) -> str | None:
    """A label such as "Total" or "w/t/l". A numbered run is a result, whatever its names."""
    positions = layout.positions
    labels = [cells[positions[key]] for key in _KEYS if key in positions]
    may_stand_aside = "seed" in positions or not any(labels)
    if "seed" in positions and is_number(labels[-1]):
        labels = []
    if may_stand_aside and 0 not in positions.values():  # as "Run" by "Seed", or "Type" by "f"
        labels.append(cells[0])
    return next((label for label in labels if statistic_of(visible(label))), None)


def _with_deviations_labelled(sheet: Sheet) -> Sheet:
    """Right below a row of means, one with no label and its numbers in brackets has deviations."""
    layout, width = sheet.layout, len(sheet.layout.header)
    labelled = {n for n, cells in sheet.rows if any(cells[i] for i in layout.positions.values())}
    deviations = {
        number
        for number, cells in sheet.rows
        if number not in labelled
        and number - 1 in labelled
        and are_bracketed_deviations([cells[column.position] for column in layout.values])
    }
    if not deviations or "statistic" in layout.positions:
        return sheet
    rows = [
        (number, [*map(unbracketed, cells[:width]), Statistic.DEVIATION.value])
        if number in deviations
        else (number, [*cells[:width], Statistic.MEAN.value])
        for number, cells in sheet.rows
    ]
    positions = layout.positions | {"statistic": width}
    return replace(sheet, layout=replace(layout, positions=positions), rows=rows)


def _with_labels_repeated(sheet: Sheet) -> Rows:
    """Papers name a problem, a method or a milestone only in the first of its rows."""
    positions, rows = sheet.layout.positions, sheet.rows
    keys = [positions[name] for name in _KEYS if name in positions]
    # Only a row that another label tells apart can continue the one above.
    labels = [*keys, *(positions[n] for n in ("statistic", "evaluations") if n in positions)]
    repeated: Rows = []
    for number, cells in rows:
        above = repeated[-1][1] if repeated and any(cells[place] for place in labels) else cells
        # To the right of a label, an empty milestone is an unknown one.
        first = min((place for place in labels if cells[place]), default=0)
        held = [*keys, *(place for place in labels if place < first)]
        filled = [cell or (above[i] if i in held else "") for i, cell in enumerate(cells)]
        if not all(filled[key] for key in keys):
            raise ValueError(f"{sheet.place(number)}: the problem and the agent must not be empty")
        repeated.append((number, filled))
    return repeated


def _means_and_deviations(sheet: Sheet, rows: Rows) -> Rows:
    if (place := sheet.layout.positions.get("statistic")) is None:
        return rows
    labels = {cells[place]: statistic_of(visible(cells[place])) for _, cells in rows}
    if rows and Statistic.MEAN not in labels.values():
        raise ValueError(
            f"{sheet.name} has rows for {listed(list(map(repr, labels)))}, but none for 'mean'. "
            "Only means and single runs can be compared."
        )
    if unknown := [repr(label) for label, statistic in labels.items() if not statistic]:
        warnings.warn(f"{sheet.name}: statistics left out: {listed(unknown)}.", stacklevel=2)
    wanted = Statistic.MEAN, Statistic.DEVIATION
    return [(number, cells) for number, cells in rows if labels[cells[place]] in wanted]


def _with_runs_numbered(sheet: Sheet) -> Sheet:
    """Where each method has equally many rows at each milestone, they are those of its runs."""
    layout, width, positions = sheet.layout, len(sheet.layout.header), sheet.layout.positions
    says_means = any(
        split_statistic(layout.header[column.position])[1] is Statistic.MEAN
        for column in layout.values
    )
    if says_means or "statistic" in positions or "evaluations" not in positions:
        return sheet
    names = ("suite", "dimension", "problem", "agent", "evaluations")
    counts, rows = Counter[tuple[str, ...]](), []
    for number, cells in sheet.rows:
        counts[key := tuple(cells[positions[name]] for name in names if name in positions)] += 1
        rows.append((number, [*cells[:width], str(counts[key])]))
    are_even = len({(key[:-1], n) for key, n in counts.items()}) == len({k[:-1] for k in counts})
    are_copies = len({tuple(cells) for _, cells in sheet.rows}) == len(counts)
    if are_copies or not are_even or 1 in counts.values():
        return sheet
    warnings.warn(
        f"{sheet.name} has several rows for each milestone, and no column 'run'. They are read as "
        "runs 1, 2 and so on, in their order.",
        stacklevel=2,
    )
    return replace(sheet, layout=replace(layout, positions=positions | {"seed": width}), rows=rows)


def _without_remarks(sheet: Sheet) -> Layout:
    """Any heading may name a method, so only its cells show that a column holds remarks.

    So it is with "h", under which papers print the outcome of MATLAB's tests, and with a column
    to the left of the functions that numbers them or their groups.
    """
    layout = sheet.layout

    def is_remark(position: int) -> bool:
        filled = [cells[position] for _, cells in sheet.rows if not is_missing(cells[position])]
        is_text = bool(filled) and not any(is_number(cell) or cell == "inf" for cell in filled)
        are_flags = {cell.removesuffix(".0") for cell in filled} <= _TEST_FLAGS
        is_index = position < layout.positions.get("problem", 0) and _counts_up(filled)
        return is_index or is_text or (are_flags and layout.header[position] in ("h", "H"))

    values = [each for each in layout.values if not (each.agent and is_remark(each.position))]
    return replace(layout, values=values or layout.values)


def _counts_up(cells: list[str]) -> bool:
    return all(map(str.isdecimal, cells)) and {b - a for a, b in pairwise(map(int, cells))} <= {
        0,
        1,
    }


def _warn_of_lost_values(sheet: Sheet) -> None:
    """In a workbook, an error and a formula with no saved value both reach us as empty cells."""
    positions = sheet.layout.positions
    places = [column.position for column in sheet.layout.values]
    lost = [
        sheet.cell_name(number, place)
        for number, cells in sheet.rows
        if "error" not in positions or is_missing(cells[positions["error"]])
        for place in places
        if is_spreadsheet_error(cells[place]) or (sheet.is_workbook and not cells[place])
    ]
    if lost:
        warnings.warn(
            f"{sheet.name} has no result in {listed(lost)}. Such a cell is empty, or holds an "
            "error like #NUM!, or a formula whose value was not saved.",
            stacklevel=2,
        )
