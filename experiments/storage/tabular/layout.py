"""What a header says about its table: which column holds what."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, lru_cache

from ccgym.experiments.storage.tabular.names import (
    Statistic,
    names_a_function,
    run_number,
    split_statistic,
)
from ccgym.experiments.storage.tabular.numbers import read_count

# Our name for each column, and the usual others. They are compared by letters and digits alone.
_OTHER_NAMES = {
    "problem": (
        "function functions func fun f fn fid func_id function_id func_num function_name "
        "problem_id problems"
    ),
    "agent": (
        "algorithm algorithms alg algo algorithm_name method methods optimizer optimiser solver"
    ),
    "seed": "run run_id run_no trial rep repetition replicate",
    "best_fitness": (
        "fitness final_fitness best best_f f_best best_value best_so_far best_error final_error "
        "objective value result"
    ),
    "evaluations": "milestone evals n_evals fes fe nfes nfe nfev fevals function_evaluations",
    "suite": "benchmark_suite",
    "dimension": "dim dimensions",
    "statistic": "stat metric measure",
    "agent_settings": "",
    "env_settings": "",
    "error": "",
    "outside": "",
    "format_version": "",
}
EXPECTED_COLUMNS = (
    "Ours is problem, agent, seed, best_fitness. In place of best_fitness it may have mean, or a "
    "column for each function (f1, f2, ...), run (run1, run2, ...) or milestone (120000, ...). "
    "A table of means may also have the column problem, and then a column for each method."
)
_MILESTONE = re.compile(r"(?:e|fes?|nfes?|evals?|evaluations|at)?[\s_=@]*(\d.*)", re.IGNORECASE)
_UNIT = r"[(\[](?:%|m?s|secs?|seconds)[)\]]"
_NO_METHOD = re.compile(rf"(?i:[np]|runs|values?|)|.*{_UNIT}")
_LEAST_BUDGET = 10_000  # smaller numbers in a header may count runs, functions or dimensions


@dataclass(frozen=True)
class ValueColumn:
    """A column of fitness values, and what its heading says about them."""

    position: int
    problem: str | None = None
    evaluations: int | None = None
    agent: str | None = None
    seed: int | None = None
    is_deviation: bool = False


@dataclass(frozen=True)
class Layout:
    header: list[str]
    positions: dict[str, int]  # by our name for the column
    values: list[ValueColumn]

    @property
    def holds_means(self) -> bool:
        return "seed" not in self.positions and self.values[0].seed is None

    @property
    def unread(self) -> list[str]:
        """The columns that mean nothing to us, unless each row is a run, with any notes on it."""
        if not self.holds_means and self.values == [ValueColumn(self.values[0].position)]:
            return []
        read = {*self.positions.values(), *(column.position for column in self.values)}
        read |= {i for i, name in enumerate(self.header) if _places("seed", [name])}
        return [name for index, name in enumerate(self.header) if name and index not in read]

    def is_repeated_by(self, cells: Sequence[str]) -> bool:
        first = self.values[0].position
        return _bare(cells[first]) == _bare(self.header[first]) and all(
            _bare(cell) == _bare(name) for cell, name in zip(cells, self.header, strict=False)
        )


def find_layout(source: str, header: list[str]) -> Layout | None:
    """None if these cells are no header of results."""
    found = known_columns(header)
    has_key = bool(found.keys() & {"problem", "agent", "seed"})
    # Beside a run's number, a mean is that of a population, perhaps, but not one of runs.
    subjects = {} if "seed" in found else _subjects(header)
    means = [column for column, subject in subjects.items() if not subject]
    if "seed" not in found and (means or "best" in map(_bare, header)):
        found.pop("best_fitness", None)  # the best of several runs
    functions = [
        replace(column, problem=subject)
        for column, subject in (subjects or _plain(header)).items()
        if names_a_function(subject) and "problem" not in found
    ]
    if not has_key:
        return _layout(source, header, found, functions) if len(functions) > 1 else None
    values = (
        [ValueColumn(place) for place in found.get("best_fitness", [])[:1]]
        or functions
        or ([] if "seed" in found else _runs(header))
        or means
        or _milestones(header)
        or [ValueColumn(place) for place in found.get("error", [])[:1]]  # from the optimum's value
    )
    if values is means:
        _refuse_rivals(source, "mean", [header[c.position] for c in means if not c.is_deviation])
    return _layout(source, header, found, values) if values else None


def find_method_columns(source: str, header: list[str]) -> Layout | None:
    """A paper's table of means: a row for each problem, and a column or more for each method.

    Nearly any words can name methods, so this is for tables in which `find_layout` finds nothing.
    """
    found = known_columns(header)
    if "best" in map(_bare, header):
        del found["best_fitness"]
    if "problem" not in found or found.keys() & {"agent", "seed", "best_fitness", "error"}:
        return None
    taken = {place for places in found.values() for place in places}
    values = [
        replace(column, agent=subject)
        for column, subject in _subjects(header).items()
        if column.position not in taken and not _NO_METHOD.fullmatch(subject)
    ]
    to_the_right = [column for column in values if column.position > found["problem"][0]]
    if len({column.agent for column in to_the_right}) > 1:
        values = to_the_right  # the columns to the left then describe the functions
    return _layout(source, header, found, values) if len(values) > 1 else None


def known_columns(header: list[str]) -> dict[str, list[int]]:
    return {name: places for name in _OTHER_NAMES if (places := _places(name, header))}


def _layout(
    source: str, header: list[str], found: dict[str, list[int]], values: list[ValueColumn]
) -> Layout:
    for name, places in found.items():
        _refuse_rivals(source, name, [header[place] for place in places])
    return Layout(header, {name: places[0] for name, places in found.items()}, values)


@lru_cache(4096)
def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


@cache
def _spellings(name: str) -> tuple[set[str], set[str]]:
    return {_bare(name)}, set(map(_bare, _OTHER_NAMES[name].split()))


def _places(name: str, header: list[str]) -> list[int]:
    """Our own name wins over the others."""
    for spellings in _spellings(name):
        if places := [index for index, cell in enumerate(header) if _bare(cell) in spellings]:
            return places
    return []


def _refuse_rivals(source: str, name: str, headings: list[str]) -> None:
    if len(headings) > len(set(map(_bare, headings))):
        raise ValueError(f"{source} has the column {headings[0]!r} twice")
    if len(headings) > 1:
        raise ValueError(
            f"{source} has the columns {' and '.join(map(repr, headings))}. "
            f"Rename the one that you mean to {name!r}."
        )


def _plain(header: list[str]) -> dict[ValueColumn, str]:
    return {ValueColumn(place): heading for place, heading in enumerate(header)}


def _subjects(header: list[str]) -> dict[ValueColumn, str]:
    """The columns that may hold a mean or a deviation, and whose it is; "" if the row says so."""
    splits = [split_statistic(heading) for heading in header]
    mentions = Counter(subject for subject, _ in splits)
    named_means = [subject for subject, kind in splits if subject and kind is Statistic.MEAN]
    has_own_mean = ("", Statistic.MEAN) in splits
    subjects, previous = {}, ""
    for place, (subject, kind) in enumerate(splits):
        in_series = mentions[subject] > 1 or (kind is Statistic.MEAN and len(named_means) > 1)
        if subject and not in_series:  # a lone "DE-best" or "Mean shift" is a name
            subject, kind = header[place], None
        if kind is Statistic.DEVIATION:  # a bare "Std" belongs to the column before it
            owner = subject or ("" if has_own_mean else previous)
            subjects[ValueColumn(place, is_deviation=True)] = owner
        elif kind is Statistic.MEAN or (subject and kind is None):
            subjects[ValueColumn(place)] = previous = subject
    with_mean = {subject for column, subject in subjects.items() if not column.is_deviation}
    return {column: subject for column, subject in subjects.items() if subject in with_mean}


def _runs(header: list[str]) -> list[ValueColumn]:
    """Bare numbers count runs only if they count up from 0 or 1."""
    seeds = {i: seed for i, name in enumerate(header) if (seed := run_number(name)) is not None}
    bare = _counts(dict(enumerate(header)))
    if len(bare) > 1 and sorted(bare.values()) in (
        list(range(first, first + len(bare))) for first in (0, 1)
    ):
        seeds = seeds or bare
    return [ValueColumn(place, seed=seed) for place, seed in seeds.items()]


def _counts(headings: Mapping[int, str]) -> dict[int, int]:
    counts = {}
    for place, heading in headings.items():
        with suppress(ValueError):
            counts[place] = read_count("heading", heading)
    return counts


def _milestones(header: list[str]) -> list[ValueColumn]:
    matches = enumerate(map(_MILESTONE.fullmatch, header))
    counts = _counts({place: match[1] for place, match in matches if match})
    if max(counts.values(), default=0) < _LEAST_BUDGET:
        return []
    return [ValueColumn(index, evaluations=count) for index, count in counts.items()]
