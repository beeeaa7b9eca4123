"""The observation: a row of statistics for each arm, none of which depends on the scale of f."""

from ccgym.observation.columns import Column, PortfolioColumn

__all__ = ["Column", "PortfolioColumn"]
