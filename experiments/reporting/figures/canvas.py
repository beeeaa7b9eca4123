"""What all figures share: the canvas, and labels that stay text and leave room for the data."""

import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from ccgym.experiments.reporting.analysis import Analysis
from ccgym.experiments.running.sweeps import readable_label

# Figures are drawn at their printed size: inches and points, as in IEEE's two columns.
COLUMN_WIDTH, PAGE_WIDTH = 3.5, 7.16
TITLE_SIZE, TYPE_SIZE, SMALL_SIZE = 9, 8, 7
DPI = 150
_LINE_HEIGHT, _LETTER_WIDTH = 0.135, 0.064
_HANDLE_WIDTH = 0.55  # of a legend's sample of a line, with its gaps
_MOST_LINES = 4
# Mostly Okabe and Ito's colours. In grey, the dashes and the markers tell lines apart. The three
# counts share no factor, so no style comes twice in a legend.
_COLORS = ("#0072B2", "#D55E00", "#009E73", "#000000", "#CC79A7", "#E69F00", "#56B4E9", "#7F3C8D")
_DASHES = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)), (0, (2.2, 1.2)))
_MARKERS = "os^Dvx*P<>h"


class Canvas(Figure):
    """A figure that shows itself in a notebook, whether or not pyplot is in use."""

    def _repr_png_(self) -> bytes:
        return png(self)


def new_figure(width: float, height: float) -> Canvas:
    return Canvas(figsize=(width, height), layout="constrained")


def laid_out(figure: Figure) -> Figure:
    """With its layout fixed, which is otherwise found anew, at some cost, for each file."""
    if engine := figure.get_layout_engine():
        engine.execute(figure)
        figure.set_layout_engine(None)
    return figure


def png(figure: Figure, dpi: int = DPI) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=dpi)
    return content.getvalue()


def save(figure: Figure, path: Path, dpi: int = DPI) -> None:
    """A PDF gets TrueType fonts, as publishers ask, and no date, so that it repeats."""
    options: dict[str, Any] = {"metadata": {"CreationDate": None}} if path.suffix == ".pdf" else {}
    with mpl.rc_context({"pdf.fonttype": 42}):
        figure.savefig(path, dpi=dpi, **options)


def wrapped(text: str, width: int = 36) -> str:
    """In a few short lines, which Matplotlib does not read as mathematics."""
    lines = [""]
    for piece in re.findall(rf".{{1,{width}}}?(?:[ /:_=-]|$)|.{{{width}}}", text, re.DOTALL):
        if len(lines[-1] + piece.rstrip()) > width and lines[-1]:
            lines[-1:] = [lines[-1].rstrip(), ""]
        lines[-1] += piece
    if len(lines) > _MOST_LINES:  # the end of a label is what tells a sweep's values apart
        lines = [*lines[:2], f"… {lines[-2]}", lines[-1]]
    return "\n".join(lines).replace("$", r"\$")


def method_label(analysis: Analysis, agent: str, width: int = 36) -> str:
    return wrapped(readable_label(agent), width) + " *" * (agent in analysis.own)


def short_labels(analysis: Analysis, agents: Iterable[str]) -> dict[str, str]:
    """For an axis's side. They take two lines where that keeps the figure within a column."""
    longest = max(len(readable_label(agent)) for agent in analysis.agents)
    return {a: method_label(analysis, a, min(max(18, longest // 2), 36)) for a in agents}


def extent(labels: Iterable[str]) -> tuple[float, float]:
    """About the width of the widest label and the height of the tallest, in inches."""
    blocks = [label.split("\n") for label in labels]
    letters = max(len(line) for block in blocks for line in block)
    return letters * _LETTER_WIDTH, max(map(len, blocks)) * _LINE_HEIGHT


def line_style(index: int) -> dict[str, Any]:
    return {
        "color": _COLORS[index % len(_COLORS)],
        "linestyle": _DASHES[index % len(_DASHES)],
        "marker": _MARKERS[index % len(_MARKERS)],
        "markersize": 4,
        "markeredgewidth": 0.8,
        "markerfacecolor": "white" if index % 2 else None,
    }


def legend_height(labels: Sequence[str], width: float) -> float:
    rows = -(-len(labels) // _legend_columns(labels, width))
    return rows * (extent(labels)[1] + 0.02) + 0.15


def _legend_columns(labels: Sequence[str], width: float) -> int:
    each = extent(labels)[0] * SMALL_SIZE / TYPE_SIZE + _HANDLE_WIDTH
    return max(1, min(len(labels), int(width / each)))


def add_legend(figure: Figure, lines: Sequence[Any], labels: Sequence[str]) -> list[Any]:
    """Put it under the panels, and return its texts."""
    blanks = ["label"] * len(lines)  # given directly, a label that starts with "_" is dropped
    legend = figure.legend(
        lines, blanks, loc="outside lower center", frameon=False, fontsize=SMALL_SIZE,
        ncols=_legend_columns(labels, figure.get_figwidth()), handlelength=3.6, columnspacing=1,
        handletextpad=0.5,
    )  # fmt: skip
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
    return legend.get_texts()


def embolden_own(analysis: Analysis, agents: Iterable[str], texts: Iterable[Any]) -> None:
    for agent, text in zip(agents, texts, strict=True):
        if agent in analysis.own:
            text.set_fontweight("bold")


def panels(figure: Figure, count: int, columns: int) -> list[Any]:
    rows = -(-count // columns)
    return [set_type(figure.add_subplot(rows, columns, index + 1)) for index in range(count)]


def set_type(axes: Any) -> Any:
    axes.tick_params(which="both", labelsize=SMALL_SIZE)
    for axis in (axes.xaxis, axes.yaxis):
        axis.label.set_fontsize(TYPE_SIZE)
        axis.get_offset_text().set_fontsize(SMALL_SIZE)
    return axes


def count_evaluations(axes: Any) -> None:
    axes.set_xlabel("Evaluations")
    axes.set_xlim(left=0)
    axes.xaxis.set(
        major_formatter=EngFormatter(sep=""), major_locator=MaxNLocator(4, steps=[1, 2, 5, 10])
    )
