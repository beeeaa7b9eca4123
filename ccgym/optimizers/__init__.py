"""Optimisers that evolve one arm. Yours needs the two methods of `Optimizer`."""

from ccgym.optimizers.protocol import Evolution, Optimizer, Subproblem

__all__ = ["Evolution", "Optimizer", "Subproblem"]
