"""Grouping by ranks, which a root, a logarithm or any other rising function leaves alone."""

import itertools
import math

import numpy as np

from ccgym.decomposition.linking import Linker, Ranks
from ccgym.decomposition.probing import warn_untestable
from ccgym.decomposition.protocol import Decomposition, Metered, from_sets
from ccgym.decomposition.survey import descend, draw_other
from ccgym.problems.problem import midpoint
from ccgym.support.checks import check_integer

_VISITS_A_VARIABLE = 3
# Far moves outlast rounding. Near ones keep steep terms' values close enough to swap.
_REACHES = 1.0, 0.2


class Ranking:
    """After IRRG (Komarnicki, Przewozniczek, Kwasnicka and Walkowiak, 2023).

    Two sets interact if moving one of them changes the order of ten settings of the other.

    Args:
        passes: it ends once so many passes in a row have found nothing.
    """

    def __init__(self, passes: int = 4, seed: int = 0) -> None:
        self._passes = check_integer("passes", passes, 1)
        self._seed = check_integer("seed", seed, 0)

    def __call__(self, problem: Metered) -> Decomposition:
        rng = np.random.default_rng(self._seed)
        linker, base, quiet = Linker(problem), midpoint(problem), 0
        variables, reaches = linker.sets, itertools.cycle(_REACHES)
        visits = _VISITS_A_VARIABLE * len(variables)
        base = descend(problem, base, variables, visits, rng)
        while quiet < self._passes and len(sets := linker.sets) > 1:
            linker.reopen()
            unsure, reach = math.inf, next(reaches)
            while 0 < len(linker.open_variables) < unsure:  # again for those too faint to judge
                unsure = len(linker.open_variables)
                other = draw_other(problem, base, reach, rng)
                linker.sweep(Ranks(problem, base, other, rng, reach))
            if len(linker.open_variables):
                base = descend(problem, base, variables, visits, rng)
            quiet = quiet + 1 if len(linker.sets) == len(sets) else 0
        if problem.met_non_finite:
            warn_untestable("some")
        linker.close()
        return from_sets(linker.partition())
