"""What all figures share: the canvas, and labels that stay text and leave room for the data."""

import io
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib.figure import Figure

from ccgym.experiments.reporting.analysis import Analysis
from ccgym.experiments.running.labels import readable_label

LINE_HEIGHT = 0.17  # inches, of a line of text
_LETTER_WIDTH = 0.078
_LINE_STYLES = ("-", "--", ":", "-.")
_MOST_LINES = 4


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


def png(figure: Figure, dpi: int = 100) -> bytes:
    content = io.BytesIO()
    figure.savefig(content, format="png", dpi=dpi)
    return content.getvalue()


def save(figure: Figure, path: Path, dpi: int = 150) -> None:
    """A PDF gets TrueType fonts, as publishers ask, and no date, so that it repeats."""
    options: dict[str, Any] = {"metadata": {"CreationDate": None}} if path.suffix == ".pdf" else {}
    with mpl.rc_context({"pdf.fonttype": 42}):
        figure.savefig(path, dpi=dpi, **options)


def wrapped(text: str, width: int = 36) -> str:
    """In a few short lines, which Matplotlib does not read as mathematics."""
    lines = [""]
    for piece in re.findall(rf".{{1,{width}}}?(?:[ /:_]|$)|.{{{width}}}", text, re.DOTALL):
        if len(lines[-1] + piece.rstrip()) > width and lines[-1]:
            lines[-1:] = [lines[-1].rstrip(), ""]
        lines[-1] += piece
    if len(lines) > _MOST_LINES:  # the end of a label is what tells a sweep's values apart
        lines = [*lines[:2], f"… {lines[-2]}", lines[-1]]
    return "\n".join(lines).replace("$", r"\$")


def method_label(analysis: Analysis, agent: str, width: int = 36) -> str:
    return wrapped(readable_label(agent), width) + " *" * (agent in analysis.own)


def extent(labels: Iterable[str]) -> tuple[float, float]:
    """About the width of the widest label and the height of the tallest, in inches."""
    blocks = [label.split("\n") for label in labels]
    letters = max(len(line) for block in blocks for line in block)
    return letters * _LETTER_WIDTH, max(map(len, blocks)) * LINE_HEIGHT


def line_style(index: int) -> dict[str, Any]:
    return {"color": mpl.colormaps["tab10"](index % 10), "linestyle": _LINE_STYLES[index // 10 % 4]}


def legend_size(labels: Sequence[str]) -> tuple[float, float]:
    lines = sum(label.count("\n") + 1 for label in labels)
    return extent(labels)[0] + 0.6, LINE_HEIGHT * lines + 0.07 * len(labels) + 0.4


def add_legend(figure: Figure, lines: Sequence[Any], labels: Sequence[str]) -> list[Any]:
    """Return its texts."""
    blanks = ["label"] * len(lines)  # given directly, a label that starts with "_" is dropped
    legend = figure.legend(lines, blanks, loc="outside right upper", frameon=False, fontsize=9)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
    return legend.get_texts()


def embolden_own(analysis: Analysis, agents: Iterable[str], texts: Iterable[Any]) -> None:
    for agent, text in zip(agents, texts, strict=True):
        if agent in analysis.own:
            text.set_fontweight("bold")


def panels(figure: Figure, count: int, columns: int) -> list[Any]:
    rows = -(-count // columns)
    return [figure.add_subplot(rows, columns, index + 1) for index in range(count)]
