"""The diagrams of docs/concepts.md and portfolio.md. Their type is large, for a phone's screen."""

from typing import Any

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch, Rectangle
from matplotlib.path import Path

from ccgym.engine.games import DEFAULT_MEMBERS

_WIDTH = 6.0  # inches, which are also the unit of every place below; y runs downwards
_HEADING, _TEXT = 16, 14  # points
_INK, _MUTED, _PANEL = "#1a1a1a", "#555555", "#f3f5f7"
_COLORS = ("#0072B2", "#009E73", "#D55E00", "#7F3C8D")
_CHOSEN, _GROUP_SIZE = 2, 4
_CELL, _PITCH, _GROUP_PITCH = 0.235, 0.265, 1.19
_GROUP_WIDTH = (_GROUP_SIZE - 1) * _PITCH + _CELL


def build() -> dict[str, Figure]:
    return {"coevolution": _coevolution(), "step": _step(), "arms": _arms()}


def _coevolution() -> Figure:
    figure, axes = _sheet(5.55)
    lefts = 0.35 + _GROUP_PITCH * np.arange(len(_COLORS))
    middles = lefts + _GROUP_WIDTH / 2

    _panel(axes, 0.1, 0.1, 5.05, 1.3, "1. Split the variables into groups")
    for name, left, middle, color in zip("ABCD", lefts, middles, _COLORS, strict=True):
        _cells(axes, left, 0.68, color)
        _write(axes, middle, 1.15, f"group {name}", color=color)
    _arrow(axes, (2.65, 1.4), (2.65, 1.7))

    _panel(axes, 0.1, 1.7, 5.05, 1.6, "2. A selector chooses one group")
    for group, (left, gain) in enumerate(zip(lefts, (0.2, 0.07, 0.6, 0.3), strict=True)):
        tint = _tint(_COLORS[group], 1 if group == _CHOSEN else 0.4)
        axes.add_patch(Rectangle((left, 2.85 - gain), _GROUP_WIDTH, gain, color=tint))
    _write(axes, middles[_CHOSEN], 2.56, "chosen", color="white", weight="bold")
    _write(axes, 2.65, 3.07, "how much each group has helped lately", color=_MUTED)
    _arrow(axes, (middles[_CHOSEN], 3.3), (middles[_CHOSEN], 3.6), color=_COLORS[_CHOSEN])

    _panel(axes, 0.1, 3.6, 5.05, 1.85, "3. An optimiser evolves that group")
    for group, (left, middle) in enumerate(zip(lefts, middles, strict=True)):
        if group != _CHOSEN:
            _cells(axes, left, 4.45, _tint(_COLORS[group], 0.25))
            _write(axes, middle, 5.2, "fixed", color=_MUTED)
    _candidates(axes, lefts[_CHOSEN], 4.45 - _PITCH, rows=3)
    _write(axes, middles[_CHOSEN], 5.2, "new values", color=_COLORS[_CHOSEN])

    _arrow(axes, (5.15, 4.55), (5.5, 4.55), (5.5, 2.5), (5.15, 2.5))
    _write(axes, 5.75, 3.52, "keep the best, repeat", rotation=90)
    return figure


def _step() -> Figure:
    figure, axes = _sheet(6.5)
    lefts = 0.3 + _GROUP_PITCH * np.arange(len(_COLORS))

    _panel(axes, 0.1, 0.1, 5.8, 0.6, "The selector (the agent)")
    _arrow(axes, (0.6, 0.7), (0.6, 1.55), color=_COLORS[_CHOSEN])
    _write(axes, 0.75, 1.12, "action:\nevolve group C", ha="left", color=_COLORS[_CHOSEN])
    _arrow(axes, (5.4, 1.55), (5.4, 0.7))
    _write(axes, 5.25, 1.12, "observation, and\nreward = 20 / 80", ha="right")

    _panel(axes, 0.1, 1.55, 5.8, 4.85, "The environment")
    _write(axes, 5.4, 2.3, "fitness", color=_MUTED)
    _write(axes, 0.3, 2.3, "1. Start from the best point so far.", ha="left")
    for left, color in zip(lefts, _COLORS, strict=True):
        _cells(axes, left, 2.55, color)
    _write(axes, 5.4, 2.68, "80")

    _write(axes, 0.3, 3.25, "2. Try new values for group C alone.", ha="left")
    tried = _candidates(axes, lefts[_CHOSEN], 3.5, rows=4)
    for row, fitness in enumerate(("95", "71", "60", "83")):
        top = 3.5 + row * _PITCH
        for group, left in enumerate(lefts):
            if group != _CHOSEN:
                _cells(axes, left, top, _tint(_COLORS[group], 0.25))
        _write(axes, 5.4, top + 0.13, fitness, weight="bold" if fitness == "60" else "normal")
    _write(axes, 0.3, 4.8, "Each row costs one evaluation.", ha="left", color=_MUTED)

    _write(axes, 0.3, 5.35, "3. Keep the best row, if it is better.", ha="left")
    for group, (left, color) in enumerate(zip(lefts, _COLORS, strict=True)):
        _cells(axes, left, 5.6, color, tried[2] if group == _CHOSEN else None)
    _write(axes, 5.4, 5.73, "60", weight="bold")
    _write(axes, 0.3, 6.1, "The gain is 80 − 60 = 20.", ha="left", color=_MUTED)
    return figure


def _arms() -> Figure:
    figure, axes = _sheet(4.0)
    _panel(axes, 0.1, 0.1, 5.8, 3.8, "An arm is a group and an optimiser")
    for row, member in enumerate(DEFAULT_MEMBERS):
        _write(axes, 0.3, 1.6 + 0.48 * row, member, ha="left")
    for group, color in enumerate(_COLORS[:3]):
        left = 1.85 + 1.35 * group
        middle = left + _GROUP_WIDTH / 2
        _write(axes, middle, 0.85, f"group {group}", color=color)
        _cells(axes, left, 1.03, color)
        for row in range(len(DEFAULT_MEMBERS)):
            arm, top = group * len(DEFAULT_MEMBERS) + row, 1.4 + 0.48 * row
            fill, ink = (color, "white") if arm == 6 else (_tint(color, 0.2), _INK)
            axes.add_patch(Rectangle((left, top), _GROUP_WIDTH, 0.4, facecolor=fill))
            _write(axes, middle, top + 0.21, f"arm {arm}", color=ink)
    _write(axes, 0.3, 3.58, "Action 6 runs ipop-cmaes on group 1.", ha="left", color=_MUTED)
    return figure


def _sheet(height: float) -> tuple[Figure, Any]:
    figure = Figure(figsize=(_WIDTH, height))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, _WIDTH), ylim=(height, 0))
    axes.set_axis_off()
    return figure, axes


def _panel(axes: Any, left: float, top: float, width: float, height: float, title: str) -> None:
    style: dict[str, Any] = {
        "boxstyle": "round,pad=0,rounding_size=0.1",
        "fc": _PANEL,
        "ec": "#c4cad1",
    }
    axes.add_patch(FancyBboxPatch((left, top), width, height, **style))
    _write(axes, left + 0.2, top + 0.3, title, ha="left", size=_HEADING, weight="bold")


def _write(axes: Any, x: float, y: float, text: str, **style: Any) -> None:
    axes.text(x, y, text, **{"ha": "center", "va": "center", "size": _TEXT, "color": _INK} | style)


def _arrow(axes: Any, *corners: tuple[float, float], color: str = _INK) -> None:
    style: dict[str, Any] = {
        "arrowstyle": "-|>",
        "mutation_scale": 22,
        "linewidth": 2,
        "color": color,
    }
    axes.add_patch(FancyArrowPatch(path=Path(corners), zorder=3, **style))


def _cells(axes: Any, left: float, top: float, color: Any, shades: Any = None) -> None:
    """One group's variables, a square each."""
    for place, shade in enumerate(np.ones(_GROUP_SIZE) if shades is None else shades):
        corner = left + place * _PITCH, top
        axes.add_patch(Rectangle(corner, _CELL, _CELL, facecolor=_tint(color, shade)))


def _candidates(axes: Any, left: float, top: float, rows: int) -> np.ndarray:
    """Rows of the chosen group, whose shades stand for their values. Return the shades."""
    shades = np.random.default_rng(3).uniform(0.35, 1, (rows, _GROUP_SIZE))
    for row, own in enumerate(shades):
        _cells(axes, left, top + row * _PITCH, _COLORS[_CHOSEN], own)
    return shades


def _tint(color: Any, strength: float) -> tuple[float, ...]:
    return tuple(1 - strength * (1 - part) for part in to_rgb(color))
