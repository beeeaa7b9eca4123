"""A run as an agent sees it: an action goes in, and an observation and `info` come out."""

from typing import Any

from ccgym.engine.coevolution import Coevolution, Step
from ccgym.observation.observer import Observer, OverlapObserver, visible_terms
from ccgym.observation.rewards import SMOOTHING, relative_gain
from ccgym.support.checks import check_action


class Episode:
    """The observation has `rows` rows, of which those beyond the run's arms are padding."""

    def __init__(
        self,
        run: Coevolution,
        rows: int,
        smoothing: float = SMOOTHING,
        overlap_columns: bool = False,
    ) -> None:
        self.run, self._rows, self._smoothing = run, rows, smoothing
        self.observer = _make_observer(run, rows)
        if overlap_columns:
            problem = run.task.problem
            terms = visible_terms(run.task.found, problem)
            self.observer.add(OverlapObserver(run.task.arms, terms, problem.dimension))
        self.info = self._info(Step(run.context.fitness, run.context.fitness), 0)

    def step(self, action: Any, generations: int | None = None) -> tuple[int, Step]:
        """Return the arm that the action stands for, and what its step did."""
        run, number = self.run, check_action(action, self._rows)
        # Algorithms that cannot mask may pick padding, which stands for a real arm.
        arm, spent = number % len(run.task.arms), run.evaluations
        step = run.step(arm, generations)
        self.info = info = self._info(step, run.evaluations - spent)
        self.observer.record(arm, step, info["ref"], info["evaluations"] / run.task.plan.budget)
        return arm, step

    def _info(self, step: Step, cost: int) -> dict[str, Any]:
        return {
            "best_fitness": step.after,
            "improvement": step.improvement,
            "ref": relative_gain(step.before, step.after, self._smoothing),
            "spread": step.spread,
            "success_rate": step.success_rate,
            "stagnant": step.stagnant,
            "evaluations": self.run.evaluations,
            "n_arms": len(self.run.task.arms),
            **({"cost": cost, "lag": step.lag} if self.run.task.game.is_portfolio else {}),
        }


def _make_observer(run: Coevolution, rows: int) -> Observer:
    _, game, plan, found, arms, *_ = run.task
    if not game.is_portfolio:
        return Observer(len(arms), rows, run.evaluations / plan.budget)
    from ccgym.observation.portfolio import PortfolioObserver  # the paper's game never loads it

    lengths = [run.step_limits(arm)[0] for arm in arms]
    return PortfolioObserver(
        arms, game.kinds, lengths, len(found.groups), rows, run.evaluations, plan.budget
    )
