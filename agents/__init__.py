"""The players: selectors, and the loop in which they play an episode."""

from ccgym.agents.playing.checker import check_agent
from ccgym.agents.playing.episode import EpisodeResult, run_episode
from ccgym.agents.playing.protocol import Agent
from ccgym.agents.registry import make_agent, register_agent

__all__ = ["Agent", "EpisodeResult", "check_agent", "make_agent", "register_agent", "run_episode"]
