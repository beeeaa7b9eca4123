"""Pictures of an episode so far: the fitness curve and the pulls of each arm."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

_BLOCKS = "▁▂▃▄▅▆▇█"
_TEXT_WIDTH = 60


class Trace(NamedTuple):
    """The arm of each step; the evaluations and the fitness at the start and after each step."""

    arms: list[int]
    evaluations: list[int]
    fitness: list[float]

    def add(self, arm: int, evaluations: int, fitness: float) -> None:
        self.arms.append(arm)
        self.evaluations.append(evaluations)
        self.fitness.append(fitness)


def render_text(trace: Trace, n_arms: int, budget: int) -> str:
    curve = np.array(trace.fitness)
    curve = curve[np.isfinite(curve)]
    if len(curve) > _TEXT_WIDTH:
        curve = curve[np.linspace(0, len(curve) - 1, _TEXT_WIDTH).astype(int)]
    pulls = np.bincount(trace.arms, minlength=n_arms)
    return (
        f"step {len(trace.arms)}, {trace.evaluations[-1]:,} of {budget:,} evaluations\n"
        f"fitness {_sparkline(np.log(curve) if (curve > 0).all() else curve)} "
        f"{trace.fitness[-1]:.4g}\n"
        f"pulls   {_sparkline(pulls)} {pulls.min()} to {pulls.max()} an arm\n"
    )


def render_image(trace: Trace, n_arms: int, budget: int) -> NDArray[np.uint8]:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3.2), dpi=100, layout="constrained")
    curve, bars = figure.subplots(1, 2)
    curve.plot(trace.evaluations, trace.fitness, marker="." if not trace.arms else "")
    curve.set(xlabel="Evaluations", ylabel="Best fitness", xlim=(0, budget))
    scale_fitness_axis(curve, trace.fitness)
    bars.bar(range(n_arms), np.bincount(trace.arms, minlength=n_arms))
    bars.set(xlabel="Arm", ylabel="Pulls")
    bars.locator_params(integer=True)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.asarray(canvas.buffer_rgba())[..., :3].copy()


def scale_fitness_axis(axes: Any, fitness: ArrayLike) -> None:
    """Make the y axis logarithmic, with a linear stretch if the fitness reaches 0."""
    values = np.asarray(fitness)
    values = values[np.isfinite(values)]
    if values.size and values.min() > 0:
        axes.set_yscale("log")
    elif values.any():
        axes.set_yscale("symlog", linthresh=np.abs(values[values != 0]).min())


def _sparkline(values: NDArray[Any]) -> str:
    if not values.size:
        return ""
    levels = (values - values.min()) / (np.ptp(values) or 1) * (len(_BLOCKS) - 1)
    return "".join(_BLOCKS[round(level)] for level in levels)
