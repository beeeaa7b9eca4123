"""Tables as terminal text, Markdown, LaTeX and HTML. Every cell is escaped: labels stay text."""

import base64
import io
import re
import shutil
import sys
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import jinja2
from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from ccgym.experiments.reporting.tables.cells import BEST_NOTE, Best, Own, Table

_TERMINAL_NAME_CHARACTERS = 48  # a longer one is wrapped
_LATEX_PAGE_CHARACTERS = 135  # what a landscape page holds in small type
_LATEX_LONG_WORD = 40
_HTML_PAGE_CHARACTERS = 165  # what a laptop's screen holds
_HTML_NAME_CHARACTERS, _HTML_HEADING_CHARACTERS = 39, 14  # longer ones are wrapped
_LATEX_ESCAPES = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}",
    "[": "{[}", "]": "{]}", "*": "{*}", "\n": " ", "−": "$-$", "±": r"$\pm$",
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
    _print(Console(width=width, highlight=False), tables)


def to_text(tables: Sequence[Table]) -> str:
    text = io.StringIO()
    _print(Console(file=text, width=120, color_system=None, force_jupyter=False), tables)
    return re.sub(r" +$", "", text.getvalue(), flags=re.MULTILINE).strip()


def _print(console: Console, tables: Sequence[Table]) -> None:
    for table in tables:
        console.print(_terminal_text(table.title, "bold"))
        for part in _split(table, console.width - 2, _TERMINAL_NAME_CHARACTERS):
            grid = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
            for index, name in enumerate(part.header):
                is_number = index and not table.is_prose
                grid.add_column(
                    _terminal_text(name),
                    justify="right" if is_number else "left",
                    overflow="fold",
                    max_width=None if table.is_prose else _TERMINAL_NAME_CHARACTERS,
                )
            for row in part.rows:
                grid.add_row(
                    *(_terminal_text(c, "bold" if isinstance(c, Best | Own) else "") for c in row)
                )
            console.print(grid, "")
        has_bold = console.color_system is not None
        if note := table.note if has_bold else " ".join(table.note.replace(BEST_NOTE, "").split()):
            console.print(_terminal_text(note, "dim"), "", width=min(console.width, 100), sep="\n")


def _terminal_text(text: str, style: str = "") -> Text:
    """With a plain hyphen for the minus sign, which some terminals would show as "?"."""
    return Text(re.sub(r"[\x00-\x1f\x7f-\x9f]", " ", text).replace("−", "-"), style)


def _split(
    table: Table, width: int, longest_name: int | None = None, longest_heading: int | None = None
) -> list[Table]:
    """Cut a wide table into several, each with the first column. Longer names count as wrapped."""
    if table.is_prose:
        return [table]
    header = [name[: longest_heading or longest_name] for name in table.header]
    rows = ([name[:longest_name], *cells] for name, *cells in table.rows)
    widths = [max(map(len, column)) + 3 for column in zip(header, *rows, strict=True)]
    parts = [[0]]
    for index in range(1, len(widths)):
        if len(parts[-1]) > 1 and sum(widths[i] for i in (*parts[-1], index)) > width + 3:
            parts.append([0])
        parts[-1].append(index)
    return [
        replace(
            table,
            header=[table.header[i] for i in part],
            rows=[[row[i] for i in part] for row in table.rows],
        )
        for part in parts
    ]


def markdown_text(text: str) -> str:
    escaped = re.sub(r"[\\`*_|<>&$~#]|\](?=[(\[:])", lambda m: "\\" + m[0], " ".join(text.split()))
    return f"**{escaped}**" if isinstance(text, Best) else escaped


def markdown_table(table: Table) -> str:
    """The grid and its note, without the title."""
    rule = [":--", *[":--" if table.is_prose else "--:"] * (len(table.header) - 1)]
    header, *rows = ([*map(markdown_text, row)] for row in (table.header, *table.rows))
    grid = "".join(f"| {' | '.join(row)} |\n" for row in (header, rule, *rows))
    return f"{grid}\n{markdown_text(table.note)}\n" if table.note else grid


def to_markdown(tables: Sequence[Table]) -> str:
    return "\n".join(f"## {markdown_text(t.title)}\n\n{markdown_table(t)}" for t in tables)


def _latex_text(text: str) -> str:
    escaped = "".join(_LATEX_ESCAPES.get(character, character) for character in text)
    escaped = re.sub(r"-(?=-)", "-{}", escaped)
    if len(text) > _LATEX_LONG_WORD:  # let a path wrap
        escaped = re.sub(r"(?<=\w/)(?=\w)", r"\\allowbreak{}", escaped)
    return rf"\textbf{{{escaped}}}" if isinstance(text, Best) else escaped


def _latex_columns(table: Table) -> str:
    if not table.is_prose:
        return "l" + "r" * (len(table.header) - 1)
    widths = [min(max(map(len, c)), 60) + 4 for c in zip(table.header, *table.rows, strict=True)]
    page = max(sum(widths) / 0.88, _LATEX_PAGE_CHARACTERS)
    return "".join(rf"p{{{width / page:.2f}\textwidth}}" for width in widths)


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
                rf"\begin{{longtable}}{{{_latex_columns(part)}}}",
                rf"\caption{{{_latex_text(caption.strip())}}} \\",
                *head, r"\endfirsthead", *head, r"\endhead",
                *rows, r"\bottomrule", r"\end{longtable}", "",
            ]  # fmt: skip
    return _LATEX_PREAMBLE + "\n".join(blocks) + "\\end{document}\n"


def to_html(
    tables: Sequence[Table], images: Mapping[str, bytes], subtitle: str, *, whole_page: bool
) -> str:
    """A page that needs no other file, or a part of a notebook's. The images are PNG."""
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True
    )
    templates.tests["best"] = lambda cell: isinstance(cell, Best)
    templates.tests["own"] = lambda cell: isinstance(cell, Own)
    templates.filters["base64"] = lambda content: base64.b64encode(content).decode()
    templates.filters["parts"] = lambda table: _split(
        table, _HTML_PAGE_CHARACTERS, _HTML_NAME_CHARACTERS, _HTML_HEADING_CHARACTERS
    )
    template = templates.get_template("page.html.jinja" if whole_page else "report.html.jinja")
    return template.render(tables=tables, images=images, subtitle=subtitle)
