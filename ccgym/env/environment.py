"""The CC loop as a Gymnasium environment."""

import warnings
from collections.abc import Sequence
from typing import Any

import gymnasium as gym
import numpy as np
from numpy.typing import NDArray

from ccgym.decomposition.registry import is_overlap
from ccgym.engine.coevolution import Coevolution
from ccgym.engine.games import make_game
from ccgym.engine.plan import Arm
from ccgym.env.rendering import Trace, render_image, render_text
from ccgym.env.spaces import observation_space
from ccgym.env.tasks import (
    DEFAULT_BUDGET,
    Recipe,
    TaskSource,
    as_problem,
    list_budgets,
    list_counts,
)
from ccgym.observation.columns import OVERLAP_RANGES, PAPER_RANGES, PORTFOLIO_RANGES
from ccgym.observation.episode import Episode
from ccgym.observation.rewards import REWARDS, SMOOTHING
from ccgym.problems.catalog import PROBLEM_SETS, problem_name
from ccgym.problems.problem import Problem, check_start
from ccgym.support.checks import check_action, check_flag, check_integer, check_number, match_name
from ccgym.support.types import Floats, Indices, Observation


class CoevolutionEnv(gym.Env[Observation, Any]):
    """The Gymnasium environment: choose which group of variables to evolve next.

    Make it with `gym.make`, from "CC-" and a problem's name, or from "CC-Custom" and `problem=`.
    What this class adds to Gymnasium's is then at `env.unwrapped`. `docs/environment.md` has the
    details.

    Example:
        >>> import gymnasium as gym, ccgym
        >>> env = gym.make("CC-CEC2010-f12")
        >>> observation, info = env.reset(seed=0)
        >>> observation, reward, terminated, truncated, info = env.step(3)
        >>> observation.shape
        (35, 19)

    Args:
        problem: a `Problem`, or a name that `get_problem` knows.
        budget: the evaluations of an episode, with those that find the groups.
        budget_per_variable: if given, an episode has this many for each of its problem's
            variables, but no more than `budget`. From a list, each episode draws one.
        population: the number of individuals.
        generations: how long a step evolves its arm.
        step_lengths: numbers of generations. If given, an action may be a pair of an arm and a
            place in this list. Staying on an arm then costs no new scores of its population.
        smoothing: a small number, γ, which keeps "ref" and "log" finite at a fitness of 0.
        reward: "ref" is the step's gain as a share of the best fitness, and "log" the fall of that
            fitness's logarithm. "anytime" is like "log", but early gains count more.
        instance: 0 is the official function, and any other number a variant, as in `get_problem`.
            With "random", each episode draws one.
        dimension: another number of variables, for the problems that `get_problem` can resize.
        decomposer: what finds the groups: a name, a dict of "name" and parameters, a `Decomposer`,
            or the groups themselves. By default "erdg"; for a `SumOfTerms` its terms, and for the
            family Overlapping "overlap".
        separable_size: how many variables that interact with no other share an arm.
        optimizer: what evolves an arm: a name, a dict of "name" and parameters, or an `Optimizer`.
            With "portfolio", an arm is a group and one of several optimisers.
        overlap_columns: whether the observation ends with those of `OverlapColumn`. By default it
            does if the decomposer is "overlap", or the groups overlap.
        render_mode: "ansi" or "rgb_array", for `render`.

    Action:
        The number of an arm. Its variables are evolved while the others stay at the best point.

    Observation:
        A float32 array with a row for each arm. `Column` names the columns, and `PortfolioColumn`
        the further ones of the portfolio game.

    Episode end:
        `terminated` once the budget has no room for another step. It is never truncated.

    Keys of info:
        best_fitness: the lowest value so far.
        improvement: how far the step lowered it.
        ref: that improvement as a share of the fitness, whichever reward is chosen.
        spread: the mean fitness of the evolved population minus its best.
        success_rate: the share of the step's candidates that were improvements.
        stagnant: whether the step moved no member of the population.
        evaluations: how many are spent.
        n_arms: the number of arms, without padding.
        cost: the step's evaluations; only in the portfolio game.
        lag: how far the step's own best value is above the best fitness; likewise.
    """

    metadata = {"render_modes": ["ansi", "rgb_array"], "render_fps": 10}  # noqa: RUF012

    def __init__(
        self,
        problem: Problem | str | None = None,
        *,
        budget: int = DEFAULT_BUDGET,
        budget_per_variable: int | Sequence[int] | None = None,
        population: int = 100,
        generations: int = 100,
        step_lengths: Sequence[int] | None = None,
        smoothing: float = SMOOTHING,
        reward: str = "ref",
        instance: int | str = 0,
        dimension: int | None = None,
        decomposer: Any = None,
        separable_size: int = 20,
        optimizer: Any = "sansde",
        overlap_columns: bool | None = None,
        render_mode: str | None = None,
    ) -> None:
        if render_mode is not None:
            self.render_mode = match_name("render_mode", render_mode, self.metadata["render_modes"])
        self._smoothing = check_number("smoothing", smoothing, 0, 1)
        self._reward = match_name("reward", reward, REWARDS)
        game = make_game(optimizer)
        problems = [as_problem(each, dimension) for each in self._list_problems(problem)]
        plan = game.plan(max(each.dimension for each in problems), budget, population, generations)
        separable_size = check_integer("separable_size", separable_size, 1)
        self._sources = [
            TaskSource(each, instance, Recipe(game, plan, allowed, decomposer, separable_size))
            for allowed in list_budgets(budget_per_variable)
            for each in problems
        ]
        self._task = self._sources[0].first
        self._rows = max(source.rows for source in self._sources)
        self._episode: Episode | None = None
        self._lengths = [] if step_lengths is None else list_counts("step_lengths", step_lengths)
        choices = (
            gym.spaces.MultiDiscrete([self._rows, len(self._lengths)]) if self._lengths else None
        )
        self.action_space = choices or gym.spaces.Discrete(self._rows)
        ranges = PORTFOLIO_RANGES if game.is_portfolio else PAPER_RANGES
        if overlap_columns is None:
            tasks = [source.first for source in self._sources]
            overlap_columns = any(
                is_overlap(decomposer, task.problem) or task.found.has_overlaps for task in tasks
            )
        self._overlap_columns = check_flag("overlap_columns", overlap_columns)
        ranges = ranges | OVERLAP_RANGES if overlap_columns else ranges
        self.observation_space = observation_space(self._rows, ranges)

    @property
    def best_x(self) -> Floats:
        """A copy of the best point of this episode."""
        return self._started().run.context.x.copy()

    @property
    def groups(self) -> list[Indices]:
        """The variables of each arm."""
        return [arm.variables.copy() for arm in self._task.arms]

    @property
    def arms(self) -> list[Arm]:
        """An `Arm` for each action, with its group, its optimiser and its variables."""
        return [arm._replace(variables=arm.variables.copy()) for arm in self._task.arms]

    @property
    def problem_name(self) -> str:
        """The name of this episode's problem, without its instance. No agent is told it."""
        return getattr(self._task.problem, "name", None) or self._task.problem.display_name()

    @property
    def instance(self) -> int:
        """This episode's instance of a built-in problem; 0 for any other."""
        return getattr(self._task.problem, "instance", 0)

    @property
    def budget(self) -> int:
        """The evaluations that this episode may spend."""
        return self._task.plan.budget

    @property
    def history(self) -> dict[str, NDArray[Any]]:
        """This episode's steps so far, as in `EpisodeResult`. No wrapper has a say in them."""
        self._started()
        return self._trace.history()

    def population(self, arm: int) -> tuple[Floats, Floats]:
        """A copy of an arm's members, as rows, and of their fitness at its last step, or NaN.

        Args:
            arm: its number. Its optimiser must have a population.
        """
        return self._started().run.population(check_action(arm, len(self._task.arms)))

    def action_masks(self) -> NDArray[np.bool_]:
        """Which actions are real arms, not padding."""
        return np.arange(self._rows) < len(self._task.arms)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Start an episode, and return the first observation and `info`.

        Args:
            seed: makes the episode repeatable.
            options: "x0" is a point to put into the first population. "problem" names one of the
                environment's problems, and "instance" an instance, in place of those it would draw.
        """
        super().reset(seed=None if seed is None else check_integer("seed", seed, 0))
        rng, self._episode, options = self.np_random, None, dict(options or {})
        sources = self._sources_of(options.pop("problem", None))
        source = sources[rng.integers(len(sources)) if sources[1:] else 0]
        self._task = task = source.draw(rng, options.pop("instance", None))
        x0 = check_start(task.problem, options.pop("x0", None))
        if options:
            known = "it knows 'x0', 'problem' and 'instance'"
            warnings.warn(f"reset ignores the options {list(options)}: {known}", stacklevel=2)
        run = Coevolution(task, task.problem.make_evaluator(task.plan.budget), rng, x0)
        self._episode = episode = Episode(run, self._rows, self._smoothing, self._overlap_columns)
        self._trace = Trace([], [], [], [run.evaluations], [run.context.fitness])
        return episode.observer.observation(), episode.info

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Evolve an arm. Return the observation, the reward, `terminated`, False and `info`.

        Args:
            action: the arm's number, from 0. With `step_lengths`, that and a place in the list.
        """
        episode = self._started()
        if episode.run.finished:
            raise gym.error.ResetNeeded("The episode is over: call reset() before step()")
        if self._lengths and np.shape(action) == (2,):
            length = self._lengths[check_action(action[1], len(self._lengths))]
            arm, step = episode.step(action[0], length)
        else:
            arm, step = episode.step(action)
        reward = REWARDS[self._reward](step, episode.run, self._smoothing)
        self._trace.add(arm, reward, episode.info)
        return episode.observer.observation(), reward, episode.run.finished, False, episode.info

    def render(self) -> Any:
        """The fitness so far and what each arm has had, as text or an image, by `render_mode`."""
        if self.render_mode is None:
            return None
        task = self._started().run.task
        draw = render_text if self.render_mode == "ansi" else render_image
        return draw(self._trace, task.arms, task.plan.budget)

    def _list_problems(self, problem: Any) -> list[Any]:
        return [problem]

    def _sources_of(self, problem: Any) -> list[TaskSource]:
        if problem is None:
            return self._sources
        name = problem_name(problem) if isinstance(problem, str) else None
        if found := [
            each for each in self._sources if each.problem is problem or name == each.name
        ]:
            return found
        names = ", ".join(dict.fromkeys(each.name for each in self._sources))
        raise ValueError(f"This environment has only the problems {names}, and not {problem!r}")

    def _started(self) -> Episode:
        if self._episode is None:
            raise gym.error.ResetNeeded("No episode has started: call reset() first")
        return self._episode


class MixEnv(CoevolutionEnv):
    """A `CoevolutionEnv` that draws one of several problems for each episode, for training.

    Its spaces are padded to the most arms of any problem. Padding comes last, and `action_masks()`
    marks it. An action on padding is taken modulo the real number of arms.

    Example:
        >>> import gymnasium as gym, ccgym
        >>> env = gym.make("CC-Mix", problems=["CEC2010-f2", "CEC2010-f12"], instance="random")

    Args:
        problems: a list, in which each is a `Problem`, a name, or that of a set.
        **settings: the other arguments of `CoevolutionEnv`.
    """

    def __init__(self, problems: Sequence[Problem | str] = (), **settings: Any) -> None:
        super().__init__(problems, **settings)  # type: ignore[arg-type]

    def _list_problems(self, problem: Any) -> list[Any]:
        if isinstance(problem, str) or not isinstance(problem, Sequence) or not problem:
            raise ValueError(f"problems must be a non-empty list of problems, got {problem!r}")
        sets = (PROBLEM_SETS.get(str(each).strip().lower(), [each]) for each in problem)
        return [each for members in sets for each in members]
