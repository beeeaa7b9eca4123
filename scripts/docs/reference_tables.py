"""The docs' tables that the code defines: the observation's columns, and the CEC functions."""

import inspect
import re
from collections import Counter
from typing import Any

from ccgym import Column, OverlapColumn, PortfolioColumn, get_problem
from ccgym.decomposition.registry import stored_erdg
from ccgym.experiments.reporting.tables import Table
from ccgym.observation.columns import OVERLAP_RANGES, PORTFOLIO_RANGES
from ccgym.problems.catalog import PROBLEM_SETS


def build() -> dict[str, Table | str]:
    functions = [_function(name) for name in PROBLEM_SETS["all"]]
    header = ["Function", "Base", "Groups × size", "Separable", "Bounds", "Arms"]
    return {
        "columns": _columns(Column),
        "portfolio-columns": _columns(PortfolioColumn),
        "overlap-columns": _columns(OverlapColumn),
        "functions": Table("", header, functions),
    }


def _columns(columns: Any) -> str:
    """From the "Attributes" of their docstring."""
    attributes = inspect.cleandoc(columns.__doc__).partition("Attributes:\n")[2]
    rows = ["| Column | Range | Meaning |", "|---|---|---|"]
    for entry in re.split(r"\n(?=    [A-Z])", attributes):
        names, _, meaning = " ".join(entry.split()).replace("|", r"\|").partition(": ")
        low, high = (PORTFOLIO_RANGES | OVERLAP_RANGES)[columns[names.split(", ")[0]]]
        span = f"±{high:g}" if low == -high else f"{low:g} to {high:g}".replace("-", "−")
        rows.append(f"| `{names.replace(', ', '`, `')}` | {span} | {meaning.rstrip('.')} |")
    return "\n".join(rows) + "\n"


def _function(name: str) -> list[str]:
    problem: Any = get_problem(name)
    groups = [term for term in problem.terms if not term.is_separable]
    sizes = Counter(len(term.indices) for term in groups)
    separable = sum(len(term.indices) for term in problem.terms if term.is_separable)
    overlap = sum(len(term.indices) for term in problem.terms) > problem.dimension
    size = f"{min(sizes)} to {max(sizes)}" if len(sizes) > 1 else str(*sizes)
    return [
        name,
        (groups or problem.terms)[0].base.__name__.capitalize(),
        f"{len(groups)} × {size}" + ", overlapping" * overlap if groups else "-",
        str(separable),
        f"±{problem.upper[0]:g}",
        str(len(stored_erdg(name).arms())),
    ]
