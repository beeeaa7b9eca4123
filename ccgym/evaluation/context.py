"""The context vector: the point inside which an arm's candidates are scored."""

import math
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from ccgym.evaluation.evaluator import BatchFunction, Evaluator
from ccgym.evaluation.outputs import Outputs
from ccgym.kernels.evaluation.restriction import Terms, evaluate_points, restrict
from ccgym.support.types import Floats, Indices

_BATCH_VALUES = 2**17  # a batch of probes then stays in the processor's cache
_LEAST_BATCH = 8  # but keeps workers busy


class Loop(Protocol):
    """Generations that run whole on a built-in function, and batch by batch on a black box."""

    def batches(self) -> Iterator[tuple[Floats, Floats]]:
        """Yield points as rows, and the array into which their values must be written."""

    def run_whole(self, terms: Terms) -> tuple[Floats, Floats, int]:
        """Return scored points among which the best one is, their values, and the cost."""


class Context:
    """The context vector of a black box, which is called on whole points."""

    outer_box: Floats | None = None  # if the problem's box is only a part of what may be evaluated

    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator, self.x = evaluator, np.zeros(evaluator.dimension)
        self.integers = np.zeros(len(self.x), bool)  # which the evaluator rounds
        self.fitness = math.inf
        self.has_seen_number = False
        # The context's own fitness as the current arm's path computes it. Paths round
        # differently, so a comparison with `fitness` would show gains where nothing moved.
        self.to_beat = math.inf

    def start(self, points: Floats) -> None:
        """Become the best of some whole points."""
        self.x[:] = points[0]
        self.focus(np.arange(len(self.x)))
        self.evaluate(points)

    def focus(self, variables: Indices) -> None:
        """Let `variables` vary, and hold the others at the context's values."""
        self.variables, self.to_beat = variables, self.fitness
        self._is_whole = np.array_equal(variables, np.arange(len(self.x)))

    def evaluate(self, candidates: Floats) -> Floats:
        """Score values of the variables in focus, with NaN as +inf, and adopt any better one."""
        return self._judge(candidates, self._score(candidates))

    def probe(self, base: Floats, columns: Indices, values: Floats) -> Floats:
        """As `evaluate`, for `base` with each of `columns` in turn set to its entry of `values`."""
        fitness = self._score_probes(base, columns, values)
        best = self._rank(fitness)
        if fitness[best] < self.to_beat:
            candidate = base.copy()
            candidate[columns[best]] = values[best]
            self._consider_probe(candidate, float(fitness[best]), best)
        return fitness

    def measure(self, candidates: Floats, gradients: bool) -> Outputs:
        """As `evaluate`, with any constraints and gradients that the problem has."""
        return Outputs.of_objective(self.evaluate(candidates))

    def run(self, loop: Loop) -> None:
        for points, values in loop.batches():
            values[:] = self.evaluate(points)

    def _judge(self, candidates: Floats, values: Floats) -> Floats:
        best = self._rank(values)
        self._consider(candidates[best], float(values[best]), best)
        return values

    def _rank(self, values: Floats) -> int:
        """Turn NaN into +inf, and find the lowest value."""
        best = int(values.argmin())  # the first NaN, if there is one
        if math.isnan(values[best]):
            self.has_seen_number |= not np.isnan(values).all()
            values[np.isnan(values)] = np.inf
            best = int(values.argmin())
        else:
            self.has_seen_number = True
        return best

    def _consider(self, candidate: Floats, value: float, row: int) -> None:
        if value == -math.inf:
            raise ValueError("The objective returned -inf, so it has no minimum to search for")
        if value < self.to_beat:
            self.x[self.variables] = candidate
            self.to_beat, self.fitness = value, min(value, self.fitness)

    def _consider_probe(self, candidate: Floats, value: float, row: int) -> None:
        self._consider(candidate, value, row)

    def _embed(self, candidates: Floats) -> Floats:
        """Fresh whole points, which the objective may change or keep."""
        if self._is_whole:
            return candidates.copy()
        points = np.empty((*candidates.shape[:-1], len(self.x)))
        points[...] = self.x
        points[..., self.variables] = candidates
        return points

    def _score(self, candidates: Floats) -> Floats:
        return self.evaluator.score(self._embed(candidates))

    def _score_probes(self, base: Floats, columns: Indices, values: Floats) -> Floats:
        whole, fitness = self._embed(base), np.empty(len(columns))
        rows = max(_BATCH_VALUES // len(whole), _LEAST_BATCH)
        for start in range(0, len(columns), rows):
            batch = slice(start, start + rows)
            moved, targets = self.variables[columns[batch]], values[batch]
            points = np.repeat(whole[None], len(moved), axis=0)
            points[np.arange(len(moved)), moved] = targets
            fitness[batch] = self.evaluator.score(points)
        return fitness


class CompiledContext(Context):
    """Scores only what the arm touches, in compiled code.

    Two kinds of point are scored again without charge: the context at each focus, and a probe that
    has won. Both are paid for. Only their rounding is new, of which a black box has just one.
    """

    def __init__(self, evaluator: Evaluator, terms: Terms) -> None:
        super().__init__(evaluator)
        self._whole = self._restricted = terms
        self.variables = np.arange(len(self.x))

    def focus(self, variables: Indices) -> None:
        if variables is self.variables:  # so no other variable has moved
            own_fitness = float(evaluate_points(self._restricted, self.x[variables][None])[0])
        else:
            self.variables = variables
            self._restricted, own_fitness = restrict(self._whole, variables, self.x)
        self.to_beat = own_fitness if self.fitness < math.inf else math.inf

    def run(self, loop: Loop) -> None:
        points, values, cost = loop.run_whole(self._restricted)
        self.evaluator.charge(cost)
        best = int(values.argmin())
        self._consider(points[best], float(values[best]), best)

    def _score(self, candidates: Floats) -> Floats:
        self.evaluator.charge(len(candidates))
        return evaluate_points(self._restricted, np.array(candidates, order="C"))

    def _score_probes(self, base: Floats, columns: Indices, values: Floats) -> Floats:
        from ccgym.kernels.evaluation.probes import (
            evaluate_probes,
        )  # the paper's game never loads it

        self.evaluator.charge(len(columns))
        return evaluate_probes(self._restricted, base, columns, values)

    def _consider_probe(self, candidate: Floats, value: float, row: int) -> None:
        """The probes' path rounds differently, so the point must win on the usual one."""
        self._consider(candidate, float(evaluate_points(self._restricted, candidate[None])[0]), row)


class TermsContext(Context):
    """Calls only the terms that the arm touches, and remembers the others' values."""

    def __init__(self, evaluator: Evaluator, terms: list[tuple[BatchFunction, Indices]]) -> None:
        super().__init__(evaluator)
        self._terms = terms
        self._members = np.concatenate([indices for _, indices in terms])
        self._owners = np.repeat(np.arange(len(terms)), [len(indices) for _, indices in terms])
        self._values = np.full(len(terms), np.nan)  # unknown until a point is adopted

    def focus(self, variables: Indices) -> None:
        super().focus(variables)
        self._column_of = np.full(len(self.x), -1)
        self._column_of[variables] = np.arange(len(variables))
        needed = np.isnan(self._values)
        needed[self._owners[self._column_of[self._members] >= 0]] = True
        self._touched, self._rest = np.flatnonzero(needed), float(self._values[~needed].sum())
        if math.isfinite(self.fitness):
            self.to_beat = float(self._total(self._values[self._touched, None])[0])

    def _score(self, candidates: Floats) -> Floats:
        self.evaluator.charge(len(candidates))
        self._latest = np.empty((len(self._touched), len(candidates)))
        for row, term in enumerate(self._touched):
            function, indices = self._terms[term]
            columns = self._column_of[indices]
            arguments = np.where(columns >= 0, candidates.take(columns, axis=1), self.x[indices])
            self._latest[row] = function(arguments)
        return self._total(self._latest)

    def _score_probes(self, base: Floats, columns: Indices, values: Floats) -> Floats:
        """Call each term once for all the probes that leave it alone."""
        self.evaluator.charge(len(columns))
        whole, moved = self._embed(base), self.variables[columns]
        self._latest = np.empty((len(self._touched), len(columns)))
        for row, term in enumerate(self._touched):
            function, indices = self._terms[term]
            changes = moved[:, None] == indices
            hits = changes.any(axis=1)
            arguments = np.where(changes[hits], values[hits, None], whole[indices])
            if not hits.all():
                arguments = np.vstack([arguments, whole[indices]])
            results = function(arguments)
            self._latest[row] = results[-1]
            self._latest[row, hits] = results[: np.count_nonzero(hits)]
        return self._total(self._latest)

    def _total(self, term_values: Floats) -> Floats:
        return sum(term_values, start=np.zeros(term_values.shape[1])) + self._rest

    def _consider(self, candidate: Floats, value: float, row: int) -> None:
        if value < self.to_beat:
            self._values[self._touched] = self._latest[:, row]
        super()._consider(candidate, value, row)
