"""One run of `minimize`: find the groups, let the agent drive the engine, and report."""

import itertools
import math
import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from ccgym.decomposition.protocol import Decomposition
from ccgym.decomposition.registry import is_overlap
from ccgym.engine.coevolution import Coevolution
from ccgym.evaluation.outputs import TOLERANCE
from ccgym.minimizing import results
from ccgym.minimizing.ask_tell import AskTell
from ccgym.minimizing.calling import Caller, WrappedStopIterationError
from ccgym.minimizing.checkpoint.journal import Journal, ReplayMismatchError
from ccgym.minimizing.evaluator import ModelEvaluator
from ccgym.minimizing.groups import choose_groups
from ccgym.minimizing.limits import Halt, Limits
from ccgym.minimizing.merit import Merit, Sentinels
from ccgym.minimizing.model import Model
from ccgym.minimizing.results import Ending
from ccgym.minimizing.search_space import Scales
from ccgym.minimizing.settings import Settings
from ccgym.minimizing.stages import Stages, play_off, playoff_cost
from ccgym.observation.episode import Episode
from ccgym.support.progress import progress_bar
from ccgym.support.types import Floats

if TYPE_CHECKING:
    from scipy.optimize import OptimizeResult

_HISTORY = {
    "arm": int, "optimizer": str, "reward": float, "ref": float,
    "best_fitness": float, "evaluations": int,
}  # fmt: skip
_LAST_PART, _NOTABLE_SHARE, _NOTABLE_FALL = 0.9, 1e-6, 1e-8


def run(
    model: Model, settings: Settings, caller: Caller, limits: Limits, journal: Journal | None
) -> "OptimizeResult":
    bar = progress_bar("evaluations", settings.plan.budget, settings.shows_progress)
    with caller.started(limits.deadline), bar as show_progress:
        if journal:
            journal.begin(settings.describe(model))
        while True:
            attempt = _Run(model, settings, caller, limits, journal, show_progress)
            if isinstance(caller.workers, AskTell):
                caller.workers.follow(attempt.result)
            try:
                return attempt.finish()
            except WrappedStopIterationError as wrapper:
                raise _with_result(wrapper.args[0], attempt) from None
            except BaseException as error:
                if not (journal and isinstance(error, ReplayMismatchError)):
                    _with_result(error, attempt)
                    raise
                warnings.warn(f"{error} It goes on from the stored best point.", stacklevel=3)
                journal.start_over()


class _Run:
    """From the start, or from the origin that its checkpoint holds."""

    def __init__(
        self,
        model: Model,
        settings: Settings,
        caller: Caller,
        limits: Limits,
        journal: Journal | None,
        show_progress: Callable[[int], None],
    ) -> None:
        self._model, self._settings, self._limits, self._journal = model, settings, limits, journal
        origin = journal and journal.origin()
        adapts = settings.game.is_portfolio and model.problem.known_interactions() is None
        self._scales = Scales(model, origin.best.x if origin else model.x0, adapts)
        self._merit = Merit(bool(model.constraints), Sentinels() if adapts else None)
        self._evaluator = ModelEvaluator(
            model, caller, limits, journal, self._merit, self._scales.space(), settings.plan.budget
        )
        self._stages = Stages(model, self._evaluator, self._scales, self._merit)
        self._inherited, self._found = self._evaluator.evaluations, origin.found if origin else None
        self._costs, self._show_progress = Counter[str](), show_progress
        self._attribute_evaluations("earlier runs")
        self._steps: list[tuple[Any, ...]] = []
        self._feasible_values: list[tuple[int, float]] = []  # the best, after so many evaluations
        self._has_solver_failed: list[bool] = []

    def finish(self) -> "OptimizeResult":
        evaluator, ending = self._evaluator, results.BUDGET_SPENT
        try:
            if self._inherited <= self._settings.plan.spare:
                self._stages.begin(np.random.default_rng([self._settings.seed, 2]))
                self._attribute_evaluations("survey")
                self._found = self._found or self._decompose()
                self._limits.start_patience(evaluator.best, evaluator.evaluations)
                self._search(self._found)
        except Halt as halt:
            ending = halt.ending
        if ending in (results.BUDGET_SPENT, results.TIME_IS_UP):
            ending = ending.followed_by(*self._warning_signs())
        if evaluator.best.fun == math.inf:
            ending = results.NOTHING_FINITE.followed_by(ending.message)
        elif not evaluator.best.is_feasible and not ending.status:
            ending = results.INFEASIBLE.followed_by(ending.message)
        return self.result(ending)

    def result(self, ending: Ending) -> "OptimizeResult":
        progress = self._evaluator.progress()._replace(found=self._found)
        columns = list(zip(*self._steps, strict=True))
        costs = self._costs + Counter(unfinished=progress.evaluations - self._costs.total())
        shares = {name: cost / progress.evaluations for name, cost in costs.most_common()}
        return progress.summarise(
            None if self._settings.game.is_portfolio else self._settings.separable_size,
            nit=len(self._steps),
            success=not ending.status,
            status=ending.status,
            message=ending.followed_by(*self._remarks()).message,
            shares=shares or {"unfinished": 0.0},  # SciPy cannot print an empty dict
            history={
                name: np.array(columns[index] if columns else (), dtype=kind)
                for index, (name, kind) in enumerate(_HISTORY.items())
            },
            seed=self._settings.seed,
        )

    def _warning_signs(self) -> Iterator[str]:
        """That the best point is no minimum."""
        best, evaluations = self._evaluator.best, self._evaluator.evaluations
        if 2 * sum(self._has_solver_failed) > len(self._has_solver_failed) > 1:
            yield (
                "The local solver kept failing, as it does when the constraints contradict each "
                "other or are not smooth."
            )
        earlier = [fun for count, fun in self._feasible_values if count <= _LAST_PART * evaluations]
        if earlier and not (self._found and self._found.noise):
            fall = earlier[-1] - best.fun
            if fall > max(_NOTABLE_SHARE * abs(best.fun), _NOTABLE_FALL):
                yield f"The value was still falling, by {fall:.2g} in the last tenth of the run."

    def _remarks(self) -> Iterator[str]:
        if self._merit.sentinels:
            yield from self._merit.sentinels.remarks()
        yield from self._scales.remarks(self._evaluator.best)
        if errors := self._evaluator.progress().errors:
            yield f"Failed calls: {errors:,}; see .traceback."
        if self._inherited:
            yield f"The run went on from its best point after {self._inherited:,} evaluations."

    def _decompose(self) -> Decomposition:
        settings, evaluator, x0 = self._settings, self._evaluator, self._x0()
        found = choose_groups(settings, evaluator, self._start())
        if x0 is not None and found.evaluations and not settings.is_auto and self._starts_at_best():
            evaluator(x0[None])  # it may beat the decomposer's best
        settings.plan.require_room(evaluator.evaluations)
        self._attribute_evaluations("decomposer")
        if self._journal:
            self._journal.save_groups(found)
        return found

    def _search(self, found: Decomposition) -> None:
        """Stage after stage, until no step fits."""
        settings, evaluator = self._settings, self._evaluator
        left, seed = settings.plan.budget - evaluator.evaluations, settings.seed + self._inherited
        is_noisy = found.noise and settings.game.is_portfolio and not self._model.constraints
        earlier = [evaluator.best] if self._inherited else []  # perhaps an earlier run's winner
        reserve = playoff_cost(left, 2 + len(earlier)) if is_noisy else 0
        has_columns = is_overlap(settings.decomposer, self._model.problem) or (
            settings.seeks_overlaps and found.terms is not None
        )
        rng = np.random.default_rng(seed)
        for stage in itertools.count():
            left = settings.plan.budget - evaluator.evaluations - reserve
            x0 = None if stage or self._inherited else self._x0()
            task = settings.task(evaluator.problem, found, left, x0)
            engine = Coevolution(task, evaluator, rng, self._start())
            settings.player.reset(len(task.arms), seed + stage)
            if self._search_stage(Episode(engine, len(task.arms), overlap_columns=has_columns)):
                break
        if reserve:
            points = [evaluator.space.to_search(best.x) for best in (evaluator.best, *earlier)]
            play_off(evaluator, np.array([engine.estimate, *points]), reserve)
            self._attribute_evaluations("playoff")
        elif is_noisy and earlier:
            evaluator.replace_best(*earlier)

    def _search_stage(self, episode: Episode) -> bool:
        """Return whether it was the last."""
        evaluator, callback, plan = self._evaluator, self._settings.callback, episode.run.task.plan
        while not episode.run.finished:
            self._take_step(episode)
            is_live, nit = not evaluator.is_replaying, len(self._steps)
            stops = callback and is_live and callback(evaluator.progress().outline(nit=nit))
            if evaluator.best.fun <= self._limits.target and evaluator.best.violation <= TOLERANCE:
                raise Halt(results.TARGET_REACHED)
            if stops:
                raise Halt(results.STOPPED)
            if episode.run.remaining >= plan.least_start + plan.least_step:
                evaluator.check_limits()
                if self._stages.advance():
                    return False
        return True

    def _take_step(self, episode: Episode) -> None:
        player, evaluator = self._settings.player, self._evaluator
        try:
            number, step = episode.step(player.act(episode.observer.observation()))
        finally:
            evaluator.take_context(episode.run.context)
            evaluator.save()
        arm, ref = episode.run.task.arms[number], episode.info["ref"]
        player.agent.observe(number, ref, episode.info)
        self._attribute_evaluations(arm.optimizer)
        if evaluator.best.is_feasible:
            self._feasible_values.append((evaluator.evaluations, evaluator.best.fun))
        if step.has_failed is not None:
            self._has_solver_failed.append(step.has_failed)
        self._steps.append(
            (arm.group, arm.optimizer, ref, ref, evaluator.best.fun, evaluator.evaluations)
        )

    def _starts_at_best(self) -> bool:
        may_move = not self._journal or self._journal.starts_at_best
        return may_move and self._evaluator.best.fun < math.inf

    def _start(self) -> Floats | None:
        """The best point so far, or x0, in the search's coordinates."""
        evaluator = self._evaluator
        return evaluator.space.to_search(evaluator.best.x) if self._starts_at_best() else self._x0()

    def _x0(self) -> Floats | None:
        return None if self._model.x0 is None else self._evaluator.space.to_search(self._model.x0)

    def _attribute_evaluations(self, phase: str) -> None:
        """Those since the last call."""
        cost = self._evaluator.evaluations - self._costs.total()
        self._costs[phase] += cost
        self._show_progress(cost)


def _with_result(error: BaseException, attempt: _Run) -> BaseException:
    result = attempt.result(results.ended_by(error))
    if type(getattr(error, "result", result)) is type(result):  # an error's own stays
        with suppress(AttributeError):  # it may be frozen
            error.result = result  # type: ignore[attr-defined]
            error.add_note(
                f"minimize had reached {result.fun:g} after {result.nfev:,} evaluations. This "
                "exception's .result holds the point; at a prompt, sys.last_value.result."
            )
    return error
