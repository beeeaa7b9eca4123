"""The report's figures."""

from ccgym.experiments.reporting.figures.courses import convergence
from ccgym.experiments.reporting.figures.gallery import Gallery
from ccgym.experiments.reporting.figures.standings import lead_bars

__all__ = ["Gallery", "convergence", "lead_bars"]
