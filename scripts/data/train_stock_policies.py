"""Train unmodified PPO by the docs' two recipes, into runs/stock.

Usage: python scripts/data/train_stock_policies.py shortlist|tactics

A finished training is kept. The studies "stock", "stock-tactics" and "ladder-*" play the models.
"""

import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

import torch
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env

from ccgym import Shortlist, Tactics

MODELS = Path("runs/stock")


class Recipe(NamedTuple):
    env: dict[str, Any]
    ppo: dict[str, Any]
    steps: int
    seeds: range  # SB3 adds each environment's number, so neighbouring seeds would share episodes


_MIX = {"problems": ["CEC2010-f4", "CEC2010-f12", "CEC2010-f13"], "instance": "random"}
_GAME = {"optimizer": "portfolio", "budget_per_variable": 500, "reward": "anytime"}
RECIPES = {
    "shortlist": Recipe(
        {
            "env_id": "CC-Mix",
            "env_kwargs": _MIX,
            "wrapper_class": Shortlist,
            "wrapper_kwargs": {"rows": 3},
        },
        {"gamma": 0.5, "learning_rate": 1e-3, "n_steps": 128},
        10_000,
        range(0, 100, 10),
    ),
    "tactics": Recipe(
        {
            "env_id": "CC-Random",
            "env_kwargs": {"instance": "random", "dimension": 200, **_GAME},
            "wrapper_class": Tactics,
        },
        {"gamma": 1.0, "gae_lambda": 0.8, "learning_rate": 1e-3, "n_steps": 256},
        40_000,
        range(0, 30, 10),
    ),
}


def main(name: str) -> None:
    torch.set_num_threads(1)  # so that sums round alike on any number of cores
    recipe = RECIPES[name]
    for seed in recipe.seeds:
        if not (file := MODELS / f"{name}-{seed}.zip").exists():
            start, envs = time.process_time(), make_vec_env(n_envs=4, **recipe.env)
            model = PPO("MlpPolicy", envs, seed=seed, device="cpu", **recipe.ppo)
            model.learn(recipe.steps).save(file)
            print(f"{file}: {time.process_time() - start:.0f} s of CPU", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
