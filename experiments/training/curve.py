"""The learning curve: a policy's fitness on validation problems, beside other agents'."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from statistics import fmean

import numpy as np
from matplotlib.figure import Figure

from ccgym.agents.playing.episode import run_episode
from ccgym.agents.playing.protocol import Agent
from ccgym.agents.registry import make_agent
from ccgym.env import CoevolutionEnv
from ccgym.experiments.training.settings import SOLVED, Training
from ccgym.observation.rewards import level, tenths
from ccgym.problems import generated
from ccgym.problems.problem import Problem
from ccgym.support.files import export

VALIDATION_INSTANCE = 1
GENERATED_INSTANCES = generated.VALIDATION_INSTANCES[:12]
_BASELINES = ("ns-ucb1-tuned", "ns-ucb1", "ucb1", "ucb1-tuned")
_PORTFOLIO_BASELINES = ("rate", "ns-ucb1-tuned")


@dataclass
class Curve:
    """Each score is a list with the fitness of one episode on each problem.

    That is the final one, or under the reward "anytime" its geometric mean over the episode.
    """

    baselines: dict[str, list[float]] = field(default_factory=dict)
    steps: list[int] = field(default_factory=list)
    scores: list[list[float]] = field(default_factory=list)

    def add(
        self, steps: int, agent: Agent, problems: Sequence[Problem | str], training: Training
    ) -> None:
        for name in _PORTFOLIO_BASELINES if training.optimizer == "portfolio" else _BASELINES:
            if name not in self.baselines:
                self.baselines[name] = _validate(make_agent(name), problems, training)
        self.steps.append(steps)
        self.scores.append(_validate(agent, problems, training))

    def draw(self, training: Training, path: Path) -> None:
        what = "Fitness over the run" if training.reward == "anytime" else "Final fitness"
        everything = np.array([*self.baselines.values(), *self.scores])
        logarithmic = bool((everything > 0).all())
        means = 10 ** np.log10(everything).mean(axis=1) if logarithmic else everything.mean(axis=1)
        figure = Figure(figsize=(7, 4), layout="constrained")
        axes = figure.subplots()
        axes.plot(self.steps, means[len(self.baselines) :], "o-", color="black", label="policy")
        for index, name in enumerate(self.baselines):
            axes.axhline(means[index], color=f"C{index}", linestyle="--", label=name)
        axes.set(
            xlabel="Training steps",
            ylabel=f"{what}\n({'geometric ' * logarithmic}mean over problems)",
            yscale="log" if logarithmic else "linear",
            xlim=(0, None),
        )
        axes.legend()
        figure.savefig(path, dpi=150)


def _validate(agent: Agent, problems: Sequence[Problem | str], training: Training) -> list[float]:
    """One episode a problem; for a built-in one, on instances that training never draws."""
    scores, settings = [], training.env_settings
    if isinstance(training.budget_per_variable, list):
        settings["budget_per_variable"] = max(training.budget_per_variable)
    for problem in problems:
        is_floored = isinstance(problem, str) and training.optimizer == "portfolio"
        for instance in _instances(problem):
            env = CoevolutionEnv(problem, instance=instance, **settings)
            history = run_episode(env, agent, seed=0).history
            seen = np.searchsorted(history["evaluations"], tenths(env.budget), side="right")
            values = history["best_fitness"][np.maximum(seen - 1, 0)].tolist()
            is_anytime = training.reward == "anytime" and values[-1] > -SOLVED
            fitness = 10 ** fmean(map(level, values)) if is_anytime else values[-1]
            scores.append(max(fitness, SOLVED) if is_floored else fitness)
    return scores


def _instances(problem: Problem | str) -> Sequence[int]:
    if problem in generated.FAMILIES:
        return GENERATED_INSTANCES
    return [VALIDATION_INSTANCE if isinstance(problem, str) else 0]


def policy_files(out: Path, steps: int) -> tuple[Path, Path]:
    """The latest policy need not be the best, so each checkpoint's is kept as well."""
    (out / "policies").mkdir(exist_ok=True)
    return out / f"policies/{steps}.npz", out / "policy.npz"


def save_curve(out: Path, curve: Curve, training: Training) -> None:
    export(out / "learning-curve.png", partial(curve.draw, training))
