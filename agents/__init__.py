"""The players: selectors, and the loop in which they play an episode."""

from ccgym.agents.checker import check_agent
from ccgym.agents.episode import EpisodeResult, run_episode
from ccgym.agents.protocol import Agent
from ccgym.agents.registry import make_agent, register_agent

__all__ = ["Agent", "EpisodeResult", "check_agent", "make_agent", "register_agent", "run_episode"]
