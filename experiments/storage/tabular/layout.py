"""What a header says about its table: which column holds what."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from ccgym.experiments.storage.tabular.names import names_a_function, visible
from ccgym.experiments.storage.tabular.numbers import read_count

# Our name for each column, and the usual others. They are compared by letters and digits alone.
OTHER_NAMES = {
    "problem": "function func fun f fn fid func_id function_id func_num function_name problem_id",
    "agent": "algorithm alg algo algorithm_name method optimizer optimiser solver",
    "seed": "run run_id run_no trial rep repetition replicate",
    "best_fitness": (
        "fitness final_fitness best best_f f_best best_value best_so_far best_error final_error "
        "objective value result"
    ),
    "mean": "mean_fitness mean_error average avg",
    "evaluations": "milestone evals n_evals fes fe nfes nfe nfev fevals function_evaluations",
    "suite": "benchmark_suite",
    "dimension": "dim dimensions",
    "statistic": "stat metric measure",
    "agent_settings": "",
    "env_settings": "",
    "error": "",
    "format_version": "",
}
EXPECTED_COLUMNS = (
    "Ours is problem, agent, seed, best_fitness. In place of best_fitness it may have mean, a "
    "column for each function (f1, f2, ...), or one for each milestone (120000, 600000, ...). "
    "A table of means may also have the column problem, and then only a column for each method."
)
_MILESTONE = re.compile(r"(?:e|fes?|nfes?|evals?|evaluations|at)?[\s_=@]*(\d.*)", re.IGNORECASE)
_NO_METHOD = re.compile(
    r"^[dnp]$|\b(mean|avg|median|best|worst|min|max|std|stdev|sd|rank|value|time|runs|optimum)\b"
)
_LEAST_BUDGET = 10_000  # smaller numbers in a header may count runs, functions or dimensions


@dataclass(frozen=True)
class ValueColumn:
    """A column of fitness values, and what its heading says about them."""

    position: int
    problem: str | None = None
    evaluations: int | None = None
    agent: str | None = None


@dataclass(frozen=True)
class Layout:
    header: list[str]
    positions: dict[str, int]  # by our name for the column
    values: list[ValueColumn]

    @property
    def holds_means(self) -> bool:
        return "seed" not in self.positions

    @property
    def is_wide(self) -> bool:
        return self.values[0] != ValueColumn(self.values[0].position)

    @property
    def unread(self) -> list[str]:
        """The columns that mean nothing to us."""
        read = {*self.positions.values(), *(column.position for column in self.values)}
        read |= {i for i, name in enumerate(self.header) if _places("seed", [name])}
        return [name for index, name in enumerate(self.header) if name and index not in read]

    def is_repeated_by(self, cells: Sequence[str]) -> bool:
        first = self.values[0].position
        return _bare(cells[first]) == _bare(self.header[first]) and all(
            _bare(cell) == _bare(name) for cell, name in zip(cells, self.header, strict=False)
        )


def find_layout(source: str, cells: Sequence[str]) -> Layout | None:
    """None if these cells are no header of results."""
    header = [visible(cell) for cell in cells]
    found = _known_columns(header)
    if "seed" in found:
        found.pop("mean", None)  # of a population, perhaps, but not of runs
    elif "mean" in found or "best" in map(_bare, header):
        found.pop("best_fitness", None)  # the best of several runs
    has_key = bool(found.keys() & {"problem", "agent", "seed"})
    single = found.get("best_fitness") or found.get("mean")
    if single and has_key:
        values = [ValueColumn(single[0])]
    else:
        values = _functions(header, has_key) or (_milestones(header) if has_key else [])
    if not values and has_key and "error" in found:  # the distance from the optimum's value
        values = [ValueColumn(found["error"][0])]
    return _layout(source, header, found, values) if values else None


def find_method_columns(source: str, cells: Sequence[str]) -> Layout | None:
    """A paper's table of means: a row for each problem, and a column for each method.

    Nearly any words can name methods, so this is for tables in which `find_layout` finds nothing.
    """
    header = [visible(cell) for cell in cells]
    found = _known_columns(header)
    if (
        not {"problem"}
        <= found.keys()
        <= {"problem", "suite", "dimension", "evaluations", "statistic"}
    ):
        return None
    taken = {place for places in found.values() for place in places}
    values = [
        ValueColumn(index, agent=name)
        for index, name in enumerate(header)
        if name and index > found["problem"][0] and index not in taken
    ]
    words = (header[column.position].casefold().replace("_", " ") for column in values)
    if len(values) < 2 or any(map(_NO_METHOD.search, words)):
        return None
    return _layout(source, header, found, values)


def _layout(
    source: str, header: list[str], found: dict[str, list[int]], values: list[ValueColumn]
) -> Layout:
    for name, places in found.items():
        _refuse_rivals(source, name, [header[place] for place in places])
    return Layout(header, {name: places[0] for name, places in found.items()}, values)


@lru_cache(4096)
def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name.casefold())


def _known_columns(header: list[str]) -> dict[str, list[int]]:
    return {name: places for name in OTHER_NAMES if (places := _places(name, header))}


def _places(name: str, header: list[str]) -> list[int]:
    """Our own name wins over the others."""
    for spellings in ({_bare(name)}, set(map(_bare, OTHER_NAMES[name].split()))):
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


def _functions(header: list[str], has_key: bool) -> list[ValueColumn]:
    columns = [ValueColumn(i, name) for i, name in enumerate(header) if names_a_function(name)]
    return columns if has_key or len(columns) > 1 else []


def _milestones(header: list[str]) -> list[ValueColumn]:
    counts = {}
    for index, name in enumerate(header):
        if match := _MILESTONE.fullmatch(name):
            try:
                counts[index] = read_count("milestone", match[1])
            except ValueError:
                continue
    if max(counts.values(), default=0) < _LEAST_BUDGET:
        return []
    return [ValueColumn(index, evaluations=count) for index, count in counts.items()]
