"""The context vector of a built-in function.

Two kinds of point are scored again without charge: the context at each focus, and a probe that has
won. Both have been paid for. Only their rounding is new, of which a black box has just one.
"""

import math

import numpy as np

from ccgym.evaluation.context import Context, Loop
from ccgym.evaluation.evaluator import Evaluator
from ccgym.kernels.evaluation.restriction import Terms, evaluate_points, restrict
from ccgym.support.types import Floats, Indices


class CompiledContext(Context):
    """Scores only what the arm touches, in compiled code."""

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
        from ccgym.kernels.probing.axes import evaluate_probes  # the paper's game never loads it

        self.evaluator.charge(len(columns))
        return evaluate_probes(self._restricted, base, columns, values)

    def _consider_probe(self, candidate: Floats, value: float, row: int) -> None:
        """The probes' path rounds differently, so the point must win on the usual one."""
        self._consider(candidate, float(evaluate_points(self._restricted, candidate[None])[0]), row)
