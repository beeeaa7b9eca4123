"""The results CSV: written plainly, and read as spreadsheets save it."""

import csv
import io
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from ccgym._checks import newer_format
from ccgym._files import write_atomically
from ccgym.agents.registry import built_in_name
from ccgym.experiments.storage.records import Run
from ccgym.experiments.storage.text_files import read_text
from ccgym.problems.catalog import problem_name

FORMAT_VERSION = 1
_REQUIRED = ("problem", "agent", "seed", "best_fitness")
_COLUMNS = (*_REQUIRED, "evaluations", "agent_settings", "env_settings", "error")
_FORMULA_START = re.compile(r"'*[=+\-@\t\r]")
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}
_HEADER_SEARCH_LINES = 50


def write_csv(path: Path, runs: Iterable[Run]) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow([*_COLUMNS, "format_version"])
    for run in runs:
        cells = (getattr(run, column) for column in _COLUMNS)
        writer.writerow([*(_defuse(c) if isinstance(c, str) else c for c in cells), FORMAT_VERSION])
    write_atomically(path, text.getvalue())


def _defuse(text: str) -> str:
    """An apostrophe keeps a spreadsheet from running text as a formula."""
    return f"'{text}" if _FORMULA_START.match(text) else text


def _restore(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA_START.match(text) else text


def read_csv(path: Path, encoding: str | None = None) -> list[Run]:
    rows = list(_read_rows(path, read_text(path, encoding)))
    mark = _decimal_mark(row["best_fitness"] for _, row in rows)
    spell_problem, spell_agent, runs = cache(_spell_problem), cache(_spell_agent), []
    for line, row in rows:
        try:
            if _count("format_version", row.get("format_version") or "1") > FORMAT_VERSION:
                raise newer_format("the row", row["format_version"])
            if not (row["problem"] and row["agent"]):
                raise ValueError("the problem and the agent must not be empty")
            fitness, spent = _fitness(row["best_fitness"], mark), row.get("evaluations", "")
            run = Run(
                spell_problem(row["problem"]),
                spell_agent(row["agent"]),
                _count("seed", row["seed"]),
                fitness,
                None if spent.lower() in _MISSING else _count("evaluations", spent),
                row.get("agent_settings", ""),
                row.get("env_settings", ""),
                (_restore(row.get("error", "")) or "no result") if fitness is None else "",
            )
        except ValueError as error:
            raise ValueError(f"{path}, line {line}: {error}") from None
        runs.append(run)
    return runs


def _column_name(cell: str) -> str:
    return re.sub(r"[\s_-]+", "_", cell.strip().lower())


def _read_rows(path: Path, text: str) -> Iterator[tuple[int, dict[str, str]]]:
    lines = text.split("\n")
    start, delimiter, header = _find_header(path, lines)
    body = (line + "\n" for line in lines[start + 1 :])
    reader = csv.reader(body, delimiter=delimiter, skipinitialspace=True, strict=True)
    try:
        for cells in reader:
            line, cells = start + 1 + reader.line_num, [cell.strip() for cell in cells]
            is_comment = bool(cells) and cells[0].startswith("#") and not any(cells[1:])
            if not any(cells) or is_comment or _is_header(cells, header):
                continue
            needed = max(map(header.index, _REQUIRED)) + 1
            if any(cells[len(header) :]) or len(cells) < needed:
                raise ValueError(
                    f"{path}, line {line}: {len(cells)} cells under {len(header)} columns. "
                    f"Quote any value that holds a {delimiter!r}, and remove notes and totals."
                )
            yield line, dict(zip(header, cells, strict=False))
    except csv.Error as error:
        raise ValueError(f"{path}, line {start + 1 + reader.line_num}: {error}") from None


def _is_header(cells: list[str], header: list[str]) -> bool:
    return cells[0].lower() == header[0] and list(map(_column_name, cells)) == header


def _find_header(path: Path, lines: list[str]) -> tuple[int, str, list[str]]:
    closest: list[str] = []
    for number, line in enumerate(lines[:_HEADER_SEARCH_LINES]):
        for delimiter in ",;\t|":
            cells = next(
                csv.reader([line[:10_000]], delimiter=delimiter, skipinitialspace=True), []
            )
            header = list(map(_column_name, cells))
            found = [name for name in _REQUIRED if name in header]
            if len(found) == len(_REQUIRED):
                for name in (name for name in _COLUMNS if header.count(name) > 1):
                    raise ValueError(f"{path} has the column {name!r} twice")
                return number, delimiter, header
            closest = max(closest, found, key=len)
    missing = ", ".join(name for name in _REQUIRED if name not in closest)
    raise ValueError(f"{path} needs the columns {', '.join(_REQUIRED)}; it lacks {missing}")


def _decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that the file's own numbers prove; None if only values like 1,234 use a comma."""
    has_comma = False
    for cell in cells:
        marks = re.findall(r"[.,]", cell)
        has_comma |= "," in marks
        if len(set(marks)) == 2:
            return marks[-1]
        if len(marks) > 1:
            return "." if marks[0] == "," else ","
        if marks and not re.fullmatch(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", cell):
            return marks[0]
    return None if has_comma else "."


def _fitness(cell: str, mark: str | None) -> float | None:
    if cell.lower() in _MISSING:
        return None
    if mark is None and "," in cell:
        raise ValueError(
            f"best_fitness {cell!r} is ambiguous: its comma may mark decimals or thousands. "
            "Save the file with decimal points, and no thousands separators."
        )
    text = cell.replace("−", "-").removeprefix("'")
    grouping = r"[.\s'’]" if mark == "," else r"[,\s'’]"
    if re.match(rf"[-+]?[1-9]\d{{0,2}}({grouping}\d{{3}})+(?!\d)", text):
        text = re.sub(grouping, "", text)
    if mark != "," or "." not in text:
        with suppress(ValueError):
            if (value := float(text.replace(",", ".") if mark == "," else text)) > -math.inf:
                return value
    raise ValueError(f"best_fitness {cell!r} is not a number with the decimal mark {mark or '.'!r}")


def _count(column: str, cell: str) -> int:
    if cell.isdecimal():
        return int(cell)
    if re.fullmatch(r"[1-9]\d{0,2}([.,\s'’]\d{3})+([.,]0{1,2})?", cell):
        return int(re.sub(r"[.,]0{1,2}$|\D", "", cell))
    with suppress(ValueError):
        if (value := float(cell.replace(",", "."))).is_integer() and value >= 0:
            return int(value)
    raise ValueError(f"{column} {cell!r} is not a whole number of 0 or more")


def _spell_problem(cell: str) -> str:
    try:
        return problem_name(cell)
    except ValueError:
        return _restore(cell)


def _spell_agent(cell: str) -> str:
    return built_in_name(cell) or _restore(cell)
