"""The cells of a CSV file, a workbook or a DataFrame, from the header down."""

import csv
import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ccgym.experiments.storage.tabular.headers import SEARCHED_ROWS, find_header
from ccgym.experiments.storage.tabular.layout import EXPECTED_COLUMNS, Layout
from ccgym.experiments.storage.tabular.names import Hints
from ccgym.experiments.storage.tabular.numbers import StoredNumber
from ccgym.experiments.storage.text_files import is_written_in, read_text

if TYPE_CHECKING:
    from pandas import DataFrame

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # xlsx and ods; xls
_DELIMITERS = ",;\t|"
_LONGEST_HEADER = 10_000  # characters
_NO_HEADER = f"has no header that names its results. {EXPECTED_COLUMNS}"

Rows = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class Sheet:
    name: str
    layout: Layout
    rows: Rows
    unit: str = "row"  # what a row's number is called
    is_workbook: bool = False

    def place(self, number: int) -> str:
        return f"{self.name}, {self.unit} {number}"

    def cell_name(self, number: int, position: int) -> str:
        if not self.is_workbook:
            return f"{self.layout.header[position]} in {self.unit} {number}"
        letters = ""
        while position >= 0:
            letters, position = chr(ord("A") + position % 26) + letters, position // 26 - 1
        return f"{letters}{number}"


def read_sheets(path: Path, hints: Hints) -> list[Sheet]:
    """The content tells the kind of file, since programs also save text as .xls."""
    with path.open("rb") as file:
        is_workbook = file.read(4) in _WORKBOOK_MARKS
    sheets = list(_workbook_sheets(path) if is_workbook else _csv_sheet(path, hints))
    if not sheets:
        raise ValueError(f"{path} {_NO_HEADER}")
    return sheets


def frame_sheet(frame: "DataFrame") -> Sheet:
    """A named index counts as columns. Rows are numbered as by `iloc`."""
    name = "The DataFrame"
    if any(level and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index()
    levels = [frame.columns.get_level_values(level) for level in range(frame.columns.nlevels)]
    values = frame.astype(object).where(frame.notna(), "").to_numpy()
    grid = [list(map(_text, row)) for row in (*levels, *values)]
    if not (found := find_header(name, [grid])):
        raise ValueError(f"{name} {_NO_HEADER}")
    _, start, layout = found
    return Sheet(name, layout, list(enumerate(grid, -len(levels)))[start:])


def _csv_sheet(path: Path, hints: Hints) -> Iterator[Sheet]:
    text = read_text(path, hints.encoding)
    if hints.encoding and is_written_in(path, hints.encoding):
        hints.mark_used("encoding")
    lines = text.split("\n")
    first_lines = [line[:_LONGEST_HEADER] for line in lines[: 2 * SEARCHED_ROWS]]
    readings = [
        [next(csv.reader([line], delimiter=each, skipinitialspace=True)) for line in first_lines]
        for each in _DELIMITERS
    ]
    if found := find_header(str(path), readings):
        reading, start, layout = found
        body = (line + "\n" for line in lines[start:])
        reader = csv.reader(
            body, delimiter=_DELIMITERS[reading], skipinitialspace=True, strict=True
        )
        try:
            with _fields_up_to(len(text)):
                rows = [(start + reader.line_num, [cell.strip() for cell in row]) for row in reader]
        except csv.Error as error:
            raise ValueError(f"{path}, line {start + reader.line_num}: {error}") from None
        yield Sheet(str(path), layout, rows, unit="line")


@contextmanager
def _fields_up_to(length: int) -> Iterator[None]:
    """Settings that list groups pass the limit of `csv`, which holds for the whole process."""
    before = csv.field_size_limit(max(length, csv.field_size_limit()))
    try:
        yield
    finally:
        csv.field_size_limit(before)


def _workbook_sheets(path: Path) -> Iterator[Sheet]:
    for title, is_visible, values in _open_workbook(path):
        name = f"{path}, sheet {title!r}"
        grid = [list(map(_text, row)) for row in values]
        if is_visible and (found := find_header(name, [grid])):
            _, start, layout = found
            yield Sheet(name, layout, list(enumerate(grid, 1))[start:], is_workbook=True)
        elif grid:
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
    except BaseException as error:
        # A panic of its Rust code is no Exception, and its class cannot be imported.
        is_panic = type(error).__name__ == "PanicException"
        if not (is_panic or isinstance(error, calamine.CalamineError)):
            raise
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
