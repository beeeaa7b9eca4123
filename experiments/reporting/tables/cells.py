"""A table, and the text of its cells."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import TypeVar

from ccgym.experiments.reporting.analysis import Analysis
from ccgym.experiments.reporting.statistics import Sample, Verdict
from ccgym.experiments.running.sweeps import readable_label

NOTHING = "-"
BEST_NOTE = "The lowest mean is in bold."
OWN_MARK, OWN_NOTE = " *", "*: yours."
_Item = TypeVar("_Item")


class Best(str):
    """A cell to set in bold."""


class Own(str):
    """The name of one of the user's methods."""


@dataclass(frozen=True)
class Table:
    """The first column names the rows; the others are aligned as numbers."""

    title: str
    header: list[str]
    rows: list[list[str]]
    note: str = ""
    is_detail: bool = False  # left out of the terminal, and folded away on a page
    is_prose: bool = False  # its cells are sentences, to be wrapped
    name: str = ""  # of its file, if the title would make a poor one
    ends_in_totals: bool = False

    def widths(self, longest_name: int | None, longest_heading: int | None) -> list[int]:
        """Of each column and its gap, in characters. Longer names and headings count as wrapped."""
        header = [name[: longest_heading or longest_name] for name in self.header]
        rows = ([name[:longest_name], *cells] for name, *cells in self.rows)
        return [max(map(len, column)) + 3 for column in zip(header, *rows, strict=True)]

    def split(
        self,
        width: int,
        longest_name: int | None = None,
        longest_heading: int | None = None,
        *,
        evenly: bool = False,
    ) -> list["Table"]:
        """Cut a wide table into several, each with the first column.

        Args:
            evenly: give them equally many columns, if that takes no further table.
        """
        if self.is_prose:
            return [self]
        widths, parts = self.widths(longest_name, longest_heading), [[0]]

        def fits(part: list[int]) -> bool:
            return len(part) <= 2 or sum(widths[i] for i in part) <= width + 3

        for index in range(1, len(widths)):
            if not fits([*parts[-1], index]):
                parts.append([0])
            parts[-1].append(index)
        even = [[0, *part] for part in even_parts(range(1, len(widths)), len(parts))]
        if evenly and all(map(fits, even)):
            parts = even
        return [
            replace(
                self,
                header=[self.header[i] for i in part],
                rows=[[row[i] for i in part] for row in self.rows],
            )
            for part in parts
        ]


def even_parts(items: Sequence[_Item], count: int) -> list[list[_Item]]:
    """Consecutive parts, whose lengths differ by at most one."""
    ends = (math.ceil(len(items) * part / count) for part in range(count + 1))
    return [list(items[start:end]) for start, end in pairwise(ends)]


def method(analysis: Analysis, agent: str) -> str:
    label = readable_label(agent)
    return Own(label + OWN_MARK) if agent in analysis.own else label


def scientific(value: float | None) -> str:
    return NOTHING if value is None else f"{value:.2e}"


def fixed(value: float | None, style: str = ".2f") -> str:
    return NOTHING if value is None else format(value, style)


def bracketed(interval: tuple[float, float] | None) -> str:
    return f"[{interval[0]:+.2f}, {interval[1]:+.2f}]" if interval else NOTHING


def lead_with_interval(lead: float | None, interval: tuple[float, float] | None) -> str:
    return fixed(lead, "+.2f") + (f" {bracketed(interval)}" if interval else "")


def run_counts(samples: Iterable[Sample]) -> str:
    """How many runs ended on each of the problems that the method has."""
    present = [sample for sample in samples if sample.values or sample.failures]
    counts = sorted({len(sample.values) for sample in present if not sample.is_mean})
    if not counts:
        return "means only" if present else "0"
    return str(counts[0]) if len(counts) == 1 else f"{counts[0]} to {counts[-1]}"


def win_tie_loss(totals: Counter[Verdict]) -> str:
    decided = [totals[verdict] for verdict in (Verdict.WIN, Verdict.TIE, Verdict.LOSS)]
    undecided = {v: totals[v] for v in (Verdict.TOO_FEW, Verdict.NO_TEST) if totals[v]}
    if not totals.total():
        return NOTHING
    if len(undecided) == 1 and not any(decided):
        return str(*undecided)
    remark = ", ".join(f"{verdict} on {count}" for verdict, count in undecided.items())
    return "/".join(map(str, decided)) + (f" ({remark})" if remark else "")


def sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))


def without_empty_columns(
    header: list[str], rows: list[list[str]]
) -> tuple[list[str], list[list[str]]]:
    kept = [i for i in range(len(header)) if i == 0 or any(row[i] != NOTHING for row in rows)]
    return [header[i] for i in kept], [[row[i] for i in kept] for row in rows]
