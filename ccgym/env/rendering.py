"""Pictures of an episode so far: the fitness curve and where the budget went."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ccgym.engine.plan import Arm

_BLOCKS = "▁▂▃▄▅▆▇█"
_TEXT_WIDTH = 60


class Trace(NamedTuple):
    """Each step's arm and rewards; the evaluations and the fitness at the start and after each."""

    arms: list[int]
    rewards: list[float]
    refs: list[float]
    evaluations: list[int]
    fitness: list[float]

    def add(self, arm: int, reward: float, info: dict[str, Any]) -> None:
        step = arm, reward, info["ref"], info["evaluations"], info["best_fitness"]
        columns: tuple[list[Any], ...] = self
        for column, value in zip(columns, step, strict=True):
            column.append(value)

    def history(self) -> dict[str, NDArray[Any]]:
        steps = {"arm": self.arms, "reward": self.rewards, "ref": self.refs}
        steps |= {"best_fitness": self.fitness[1:], "evaluations": self.evaluations[1:]}
        return {name: np.array(column) for name, column in steps.items()}


def render_text(trace: Trace, arms: Sequence[Arm], budget: int) -> str:
    curve = np.array(trace.fitness)
    curve = curve[np.isfinite(curve)]
    if len(curve) > _TEXT_WIDTH:
        curve = curve[np.linspace(0, len(curve) - 1, _TEXT_WIDTH).astype(int)]
    text = (
        f"step {len(trace.arms)}, {trace.evaluations[-1]:,} of {budget:,} evaluations\n"
        f"fitness {_sparkline(np.log(curve) if (curve > 0).all() else curve)} "
        f"{trace.fitness[-1]:.4g}\n"
    )
    spending = _spending(trace, arms)
    if len(spending) == 1:
        pulls = np.bincount(trace.arms, minlength=len(arms))
        return f"{text}pulls   {_sparkline(pulls, 0)} {pulls.min()} to {pulls.max()} an arm\n"
    most, groups = max(each.max() for each in spending.values()) or 1, arms[-1].group + 1
    parts = {name: spent.sum() for name, spent in spending.items()}
    parts |= {"(start-up)": trace.evaluations[0], "(unspent)": budget - trace.evaluations[-1]}
    # Rounding the running total makes the shares add up to 100.
    shares = np.diff(np.rint(100 * np.cumsum(list(parts.values())) / budget), prepend=0)
    text += "evaluations, a bar for each group:\n"
    for name, share in zip(parts, shares, strict=True):
        levels = -(-spending[name] * len(_BLOCKS) // most) if name in spending else ()
        bars = "".join(f"·{_BLOCKS}"[level] for level in levels)
        text += f"{name:<{max(map(len, parts))}} {bars:<{groups}} {share:.0f}% of the budget\n"
    return text


def render_image(trace: Trace, arms: Sequence[Arm], budget: int) -> NDArray[np.uint8]:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3.2), dpi=100, layout="constrained")
    curve, bars = figure.subplots(1, 2)
    curve.plot(trace.evaluations, trace.fitness, marker="." if not trace.arms else "")
    curve.set(xlabel="Evaluations", ylabel="Best fitness", xlim=(0, budget))
    scale_fitness_axis(curve, trace.fitness)
    spending = _spending(trace, arms)
    if len(spending) == 1:
        bars.bar(range(len(arms)), np.bincount(trace.arms, minlength=len(arms)))
        bars.set(xlabel="Arm", ylabel="Pulls")
    else:
        tops = np.cumsum(list(spending.values()), axis=0)
        stacks = [
            bars.bar(range(len(top)), spent, bottom=top - spent)
            for spent, top in zip(spending.values(), tops, strict=True)
        ]
        bars.set(xlabel="Group", ylabel="Evaluations")
        figure.legend(stacks, list(spending), loc="outside upper right", ncols=4, frameon=False)
    bars.locator_params(integer=True, min_n_ticks=1)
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


def _spending(trace: Trace, arms: Sequence[Arm]) -> dict[str, NDArray[np.int64]]:
    """The evaluations of each optimiser in each group."""
    spending = {arm.optimizer: np.zeros(arms[-1].group + 1, np.int64) for arm in arms}
    for arm, cost in zip(trace.arms, np.diff(trace.evaluations), strict=True):
        spending[arms[arm].optimizer][arms[arm].group] += cost
    return spending


def _sparkline(values: NDArray[Any], bottom: float = np.inf) -> str:
    heights = values - values.min(initial=bottom)
    levels = heights / (heights.max(initial=0) or 1) * (len(_BLOCKS) - 1)
    return "".join(_BLOCKS[round(level)] for level in levels)
