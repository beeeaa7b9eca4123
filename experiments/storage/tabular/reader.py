"""From the rows of a table to runs."""

import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ccgym.agents.registry import built_in_name
from ccgym.experiments.storage.records import Run, describe_conflict
from ccgym.experiments.storage.results_csv import FORMAT_VERSION, restore
from ccgym.experiments.storage.tabular import names
from ccgym.experiments.storage.tabular.body import listed, results_only
from ccgym.experiments.storage.tabular.layout import ValueColumn
from ccgym.experiments.storage.tabular.names import (
    Hints,
    Statistic,
    promises_deviation,
    statistic_of,
)
from ccgym.experiments.storage.tabular.numbers import (
    decimal_mark,
    is_missing,
    read_count,
    read_fitness,
    split_deviation,
)
from ccgym.experiments.storage.tabular.sheets import Sheet, frame_sheet, read_sheets
from ccgym.problems.catalog import PROBLEM_NAMES
from ccgym.support.checks import newer_format

if TYPE_CHECKING:
    from pandas import DataFrame

_SUITE_DIMENSIONS = (905, 1000)  # other CEC suites share their years, with fewer variables


def read_runs(path: Path, hints: Hints) -> list[Run]:
    return _runs_of(str(path), read_sheets(path, hints), hints)


def read_frame(frame: "DataFrame", hints: Hints) -> list[Run]:
    sheet = frame_sheet(frame)
    return _runs_of(sheet.name, [sheet], hints)


def _runs_of(source: str, sheets: list[Sheet], hints: Hints) -> list[Run]:
    """A run that has values at several numbers of evaluations gets them as its history."""
    runs: list[Run] = []
    for sheet in sheets:
        _require_names(sheet, hints)
        runs += _join_milestones(sheet, _SheetReader(results_only(sheet), hints).points())
    if not runs:
        warnings.warn(f"{source} holds no results.", stacklevel=2)
    _warn_of_new_problems(source, runs)
    return runs


def _warn_of_new_problems(source: str, runs: list[Run]) -> None:
    problems = dict.fromkeys(run.problem for run in runs)
    has_ours = any(name in PROBLEM_NAMES or names.is_number_alone(name) for name in problems)
    of_studies = {run.problem for run in runs if run.agent_settings}
    doubtful = defaultdict(list)
    for problem in problems:
        if doubt := names.doubt_about(problem, has_ours and problem not in of_studies):
            doubtful[doubt].append(repr(problem))
    for doubt, new in doubtful.items():
        warnings.warn(f"{source}: new problems are made of {listed(new)}. {doubt}", stacklevel=2)


def _require_names(sheet: Sheet, hints: Hints) -> None:
    """What neither a column nor the headings name, an option must."""
    first, lacking = sheet.layout.values[0], []
    for option, column in (("method", "agent"), ("problem", "problem")):
        if column not in sheet.layout.positions and not getattr(first, column):
            hints.mark_used(option)
            if not getattr(hints, option):
                lacking.append(option)
    if lacking:
        flags = " and ".join(f"--{option} NAME" for option in lacking)
        keywords = " and ".join(f"{option}=" for option in lacking)
        raise ValueError(
            f"{sheet.name} has no column for the {' or the '.join(lacking)}. "
            f"Give {flags} (in Python, {keywords})."
        )


class _SheetReader:
    def __init__(self, sheet: Sheet, hints: Hints) -> None:
        self._sheet, self._layout, self._hints = sheet, sheet.layout, hints
        self._mark = decimal_mark(
            part
            for _, cells in sheet.rows
            for column in self._layout.values
            for part in self._split(cells, column)
        )
        self._problem, self._agent = cache(self._spell_problem), cache(self._spell_agent)

    def points(self) -> Iterator[tuple[int, Run]]:
        """Each value, as a run of its own, with the number of its row."""
        points, deviations = [], {}
        for number, cells in self._sheet.rows:
            try:
                for run, is_deviation in self._read_row(cells):
                    if is_deviation:
                        deviations[run.key, run.evaluations] = run.best_fitness
                    else:
                        points.append((number, run))
            except ValueError as error:
                raise ValueError(f"{self._sheet.place(number)}: {error}") from None
        for number, run in points:
            deviation = deviations.get((run.key, run.evaluations))
            yield number, run if deviation is None else replace(run, deviation=deviation)

    def _read_row(self, cells: list[str]) -> Iterator[tuple[Run, bool]]:
        """Each value, and whether it is the deviation of a mean."""
        layout = self._layout
        row = defaultdict(str, {name: cells[place] for name, place in layout.positions.items()})
        if read_count("format_version", row["format_version"] or "1") > FORMAT_VERSION:
            raise newer_format("the row", row["format_version"])
        of_deviations = layout.holds_means and statistic_of(row["statistic"]) is Statistic.DEVIATION
        seed = names.run_number(row["seed"])
        if seed is None and "seed" in layout.positions:
            seed = read_count("seed", row["seed"])
        evaluations, outside = (
            None if is_missing(row[name]) else read_count(name, row[name])
            for name in ("evaluations", "outside")
        )
        error = "no result" if is_missing(row["error"]) else restore(row["error"])
        for column in layout.values:
            fitness, deviation = (
                read_fitness(layout.header[column.position], part, self._mark)
                for part in self._split(cells, column)
            )
            run = Run(
                *self._names(row, column), seed if column.seed is None else column.seed, fitness,
                evaluations if column.evaluations is None else column.evaluations,
                row["agent_settings"], row["env_settings"], error if fitness is None else "",
                deviation=deviation, outside=outside,
            )  # fmt: skip
            yield run, of_deviations or column.is_deviation

    def _split(self, cells: list[str], column: ValueColumn) -> tuple[str, str]:
        layout, cell = self._layout, cells[column.position]
        if not layout.holds_means:
            return cell, ""
        statistic = cells[layout.positions["statistic"]] if "statistic" in layout.positions else ""
        labels = layout.header[column.position], statistic
        return split_deviation(cell, any(map(promises_deviation, labels)))

    def _names(self, row: dict[str, str], column: ValueColumn) -> tuple[str, str]:
        name = column.problem or row.get("problem", str(self._hints.problem))
        label = column.agent or row.get("agent", str(self._hints.method))
        problem = self._problem(name, row["suite"], row["dimension"])
        agent = self._agent(label, bool(row["agent_settings"]))
        if not (problem and agent):
            raise ValueError("the problem and the agent must not be empty")
        return problem, agent

    def _spell_problem(self, cell: str, suite: str, dimension: str) -> str:
        name = restore(names.visible(cell))
        if not suite and names.is_number_alone(name):
            self._hints.mark_used("suite")
        name = names.spell_problem(name, suite or self._hints.suite or "")
        if name in PROBLEM_NAMES and not is_missing(dimension):
            size = read_count("dimension", dimension)
            return name if size in _SUITE_DIMENSIONS else f"{name} (D={size})"
        return name

    @staticmethod
    def _spell_agent(cell: str, is_from_a_study: bool) -> str:
        label = restore(names.visible(cell))
        return label if is_from_a_study else built_in_name(names.appearance(label)) or label


def _join_milestones(sheet: Sheet, points: Iterator[tuple[int, Run]]) -> Iterator[Run]:
    courses: dict[object, dict[int | None, Run]] = defaultdict(dict)
    for number, point in points:
        course = courses[point.key, point.agent_settings, point.env_settings]
        earlier = course.setdefault(point.evaluations, point)
        if earlier.error:
            course[point.evaluations] = point
        elif not point.error and earlier.best_fitness != point.best_fitness:
            raise ValueError(f"{sheet.place(number)}: {describe_conflict(earlier, point)}")
    for course in courses.values():
        undated = course.pop(None, None)  # it has no place among the others, and must agree
        dated = [course[spent] for spent in sorted(course, key=lambda spent: spent or 0)]
        for run in filter(None, [undated, _with_history(dated) if dated else None]):
            if run.seed is not None or run.history or not run.error:  # a mean may just be absent
                yield run


def _with_history(points: list[Run]) -> Run:
    """The last point is the result, even if it is empty: an earlier one must not pass for it."""
    known = [point for point in points if not point.error]
    if len(points) == 1 or not known:
        return points[-1]
    columns = ("evaluations", "best_fitness")
    history = {name: np.array([getattr(point, name) for point in known]) for name in columns}
    return replace(points[-1], history=history)
