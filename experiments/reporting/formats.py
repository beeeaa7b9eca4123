"""Tables as terminal text, Markdown, LaTeX and HTML. Every cell is escaped: labels stay text."""

import base64
import re
import shutil
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

import jinja2
from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from ccgym.experiments.reporting.tables import Best, Table

_LATEX_PAGE_CHARACTERS = 135  # what a landscape page holds in small type
_LATEX_ESCAPES = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}",
    "[": "{[}", "]": "{]}", "*": "{*}", "\n": " ", "−": "-",
    "α": r"$\alpha$", "β": r"$\beta$", "γ": r"$\gamma$", "δ": r"$\delta$", "ε": r"$\epsilon$",
    "λ": r"$\lambda$", "μ": r"$\mu$", "σ": r"$\sigma$",
}  # fmt: skip
_LATEX_PREAMBLE = r"""\documentclass{article}
\usepackage[a4paper,landscape,margin=15mm]{geometry}
\usepackage{booktabs,longtable}
\setlength{\LTcapwidth}{0.9\textwidth}
\begin{document}
\small
"""


def print_tables(tables: Sequence[Table]) -> None:
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else 200
    console = Console(width=width, highlight=False)
    for table in tables:
        console.print(_terminal_text(table.title, "bold"))
        for part in _split(table, width - 2):
            grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
            for index, name in enumerate(part.header):
                grid.add_column(
                    _terminal_text(name), justify="right" if index else "left", overflow="fold"
                )
            for row in part.rows:
                grid.add_row(
                    *(_terminal_text(c, "bold" if isinstance(c, Best) else "") for c in row)
                )
            console.print(grid, "")
        if table.note:
            console.print(_terminal_text(table.note, "dim"), "", width=min(width, 100), sep="\n")


def _terminal_text(text: str, style: str = "") -> Text:
    return Text(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text), style)


def _split(table: Table, width: int) -> list[Table]:
    """Cut a wide table into several, each with the first column."""
    widths = [max(map(len, column)) + 3 for column in zip(table.header, *table.rows, strict=True)]
    parts = [[0]]
    for index in range(1, len(widths)):
        if len(parts[-1]) > 1 and sum(widths[i] for i in (*parts[-1], index)) > width + 3:
            parts.append([0])
        parts[-1].append(index)
    return [
        Table(
            table.title, [table.header[i] for i in part], [[r[i] for i in part] for r in table.rows]
        )
        for part in parts
    ]


def markdown_text(text: str) -> str:
    escaped = re.sub(r"[\\`*_|<>&$~#]|\](?=[(\[:])", lambda m: "\\" + m[0], " ".join(text.split()))
    return f"**{escaped}**" if isinstance(text, Best) else escaped


def markdown_table(table: Table) -> str:
    """The grid and its note, without the title."""
    rule = [":--", *["--:"] * (len(table.header) - 1)]
    header, *rows = ([*map(markdown_text, row)] for row in (table.header, *table.rows))
    grid = "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *rows))
    return f"{grid}\n{markdown_text(table.note)}\n" if table.note else grid


def to_markdown(tables: Sequence[Table]) -> str:
    return "\n".join(f"## {markdown_text(t.title)}\n\n{markdown_table(t)}" for t in tables)


def _latex_text(text: str) -> str:
    escaped = "".join(_LATEX_ESCAPES.get(character, character) for character in text)
    escaped = re.sub(r"-(?=-)", "-{}", escaped)
    return rf"\textbf{{{escaped}}}" if isinstance(text, Best) else escaped


def to_latex(tables: Sequence[Table]) -> str:
    """A whole document, from which each longtable can be copied."""
    blocks = []
    for table in tables:
        for index, part in enumerate(_split(table, _LATEX_PAGE_CHARACTERS)):
            caption = f"{table.title} (continued)." if index else f"{table.title}. {table.note}"
            header, *rows = (
                " & ".join(map(_latex_text, r)) + r" \\" for r in (part.header, *part.rows)
            )
            head = [r"\toprule", header, r"\midrule"]
            blocks += [
                rf"\begin{{longtable}}{{l{'r' * (len(part.header) - 1)}}}",
                rf"\caption{{{_latex_text(caption.strip())}}} \\",
                *head, r"\endfirsthead", *head, r"\endhead",
                *rows, r"\bottomrule", r"\end{longtable}", "",
            ]  # fmt: skip
    return _LATEX_PREAMBLE + "\n".join(blocks) + "\\end{document}\n"


def to_html(tables: Sequence[Table], figures: Mapping[str, Path], subtitle: str) -> str:
    """One page that needs no other file."""
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True
    )
    templates.tests["best"] = lambda cell: isinstance(cell, Best)
    images = {
        title: base64.b64encode(path.read_bytes()).decode() for title, path in figures.items()
    }
    page = templates.get_template("report.html.jinja")
    return page.render(tables=tables, images=images, subtitle=subtitle)
