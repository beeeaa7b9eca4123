"""The cells of a CSV file, a workbook or a DataFrame, from the header down."""

import csv
import io
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ccgym.experiments.storage.tabular.layout import (
    EXPECTED_COLUMNS,
    Layout,
    find_layout,
    find_method_columns,
)
from ccgym.experiments.storage.tabular.numbers import StoredNumber
from ccgym.experiments.storage.text_files import read_text

if TYPE_CHECKING:
    from pandas import DataFrame

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # xlsx and ods; xls
_HEADER_SEARCH_LINES = 50
_FINDERS = find_layout, find_method_columns
_NO_HEADER = f"has no header that names its results. {EXPECTED_COLUMNS}"

Rows = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class Sheet:
    name: str
    unit: str  # what a row's number is called: "line" or "row"
    layout: Layout
    rows: Rows

    def place(self, number: int) -> str:
        return f"{self.name}, {self.unit} {number}"


def read_sheets(path: Path, encoding: str | None) -> list[Sheet]:
    """The content tells the kind of file, since programs also save text as .xls."""
    with path.open("rb") as file:
        is_workbook = file.read(4) in _WORKBOOK_MARKS
    sheets = list(_workbook_sheets(path) if is_workbook else _csv_sheet(path, encoding))
    if not sheets:
        raise ValueError(f"{path} {_NO_HEADER}")
    return sheets


def frame_sheet(frame: "DataFrame") -> Sheet:
    """A named index counts as columns. Rows are numbered as by `iloc`."""
    name = "The DataFrame"
    if any(level and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index()
    for find in _FINDERS:
        if layout := find(name, list(map(_text, frame.columns))):
            grid = frame.astype(object).where(frame.notna(), "").to_numpy()
            return Sheet(
                name, "row", layout, [(n, list(map(_text, row))) for n, row in enumerate(grid)]
            )
    raise ValueError(f"{name} {_NO_HEADER}")


def _csv_sheet(path: Path, encoding: str | None) -> Iterator[Sheet]:
    lines = read_text(path, encoding).split("\n")
    starts = range(min(len(lines), _HEADER_SEARCH_LINES))
    for find, start, delimiter in product(_FINDERS, starts, ",;\t|"):
        header = csv.reader([lines[start][:10_000]], delimiter=delimiter, skipinitialspace=True)
        if layout := find(str(path), next(header, [])):
            body = (line + "\n" for line in lines[start + 1 :])
            reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True, strict=True)
            try:
                rows = [(start + 1 + reader.line_num, [c.strip() for c in row]) for row in reader]
            except csv.Error as error:
                raise ValueError(f"{path}, line {start + 1 + reader.line_num}: {error}") from None
            yield Sheet(str(path), "line", layout, rows)
            return


def _workbook_sheets(path: Path) -> Iterator[Sheet]:
    for title, is_visible, grid in _open_workbook(path):
        name = f"{path}, sheet {title!r}"
        rows = [(number, list(map(_text, row))) for number, row in enumerate(grid, 1)]
        for find, (number, cells) in product(
            _FINDERS, rows[:_HEADER_SEARCH_LINES] if is_visible else ()
        ):
            if layout := find(name, cells):
                yield Sheet(name, "row", layout, rows[number:])
                break
        else:
            if rows:
                reason = "has no header of results" if is_visible else "is hidden"
                warnings.warn(f"{name} {reason}, and is left out.", stacklevel=2)


def _open_workbook(path: Path) -> list[tuple[str, bool, list[list[Any]]]]:
    """Each sheet's title, whether it is visible, and its values. No formula or macro is run."""
    import python_calamine as calamine

    try:
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(path.read_bytes()))
        return [
            (
                each.name,
                each.visible == calamine.SheetVisibleEnum.Visible,
                _unmerged(book.get_sheet_by_name(each.name)),
            )
            for each in book.sheets_metadata
            if each.typ == calamine.SheetTypeEnum.WorkSheet
        ]
    except calamine.CalamineError as error:
        raise ValueError(
            f"{path} is damaged, locked by a password, or no workbook: {error}"
        ) from None


def _unmerged(sheet: Any) -> list[list[Any]]:
    """A name in a cell that spans several rows stands for each of them."""
    grid = sheet.to_python(skip_empty_area=False)
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        for row in grid[top + 1 : bottom + 1]:
            if left < len(row):
                row[left] = grid[top][left]
    return grid


def _text(value: Any) -> str:
    if isinstance(value, bool) or not isinstance(value, Real):
        return str(value).strip()
    return StoredNumber(
        value if isinstance(value, Integral) else repr(float(value)).removesuffix(".0")
    )
