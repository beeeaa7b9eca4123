"""A result against the number of variables."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from ccgym.env.rendering import scale_fitness_axis
from ccgym.experiments.reporting.figures import canvas
from ccgym.experiments.reporting.figures.standings import scale_parameter_axis
from ccgym.experiments.running.sweeps import readable_label
from ccgym.problems.cec2010 import DIMENSION

# By function, method and dimension: the values of the runs.
Series = dict[str, dict[str, dict[int, Sequence[float]]]]
_RESIZED = re.compile(r"(.+) \(D=(\d+)\)")
_MOST_COLUMNS = 3


def by_dimension(values: Mapping[tuple[str, str], Sequence[float]]) -> Series:
    """Of the functions that were run at several sizes. `values` is by problem and method."""
    series: Series = defaultdict(lambda: defaultdict(dict))
    for (problem, method), runs in values.items():
        name, size = (
            match.groups() if (match := _RESIZED.fullmatch(problem)) else (problem, DIMENSION)
        )
        series[name][method][int(size)] = runs
    return {name: lines for name, lines in series.items() if max(map(len, lines.values())) > 1}


def draw(series: Series, quantity: str, *, log: bool = True) -> Figure:
    """A panel for each function, with the median and the quartiles of each method."""
    methods = list(dict.fromkeys(method for lines in series.values() for method in lines))
    labels = [canvas.wrapped(readable_label(method)) for method in methods]
    columns = min(len(series), _MOST_COLUMNS)
    width, rows = canvas.COLUMN_WIDTH * min(columns, 2), -(-len(series) // columns)
    figure = canvas.new_figure(width, 2.4 * rows + canvas.legend_height(labels, width))
    handles = {}
    for axes, (name, lines) in zip(
        canvas.panels(figure, len(series), columns), series.items(), strict=True
    ):
        drawn = []
        for method, runs in lines.items():
            sizes, style = sorted(runs), canvas.line_style(methods.index(method))
            low, middle, high = np.transpose(
                [np.quantile(runs[n], [0.25, 0.5, 0.75]) for n in sizes]
            )
            (handles[method],) = axes.plot(sizes, middle, linewidth=1, **style)
            axes.fill_between(sizes, low, high, color=style["color"], alpha=0.15, linewidth=0)
            drawn += [*low, *high]
        if log:
            scale_fitness_axis(axes, drawn)
        scale_parameter_axis(axes, sorted({size for runs in lines.values() for size in runs}))
        axes.set_title(canvas.wrapped(name), fontsize=canvas.TITLE_SIZE)
        axes.set(xlabel="Variables", ylabel=f"{quantity} (median)")
        axes.grid(alpha=0.25)
    canvas.add_legend(figure, [handles[method] for method in methods], labels)
    return figure
