"""Decomposers, which split the variables into groups. Yours needs only to be a `Decomposer`."""

from ccgym.decomposition.protocol import Decomposer, Decomposition
from ccgym.decomposition.registry import decompose

__all__ = ["Decomposer", "Decomposition", "decompose"]
