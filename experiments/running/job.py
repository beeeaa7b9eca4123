"""One run, packed so that any worker can do it without the user's files."""

import pickle
import platform
import re
import sys
import sysconfig
from dataclasses import dataclass, replace
from functools import cache
from importlib.metadata import version
from types import ModuleType
from typing import Any

import cloudpickle

from ccgym.agents.playing.episode import run_episode
from ccgym.agents.registry import build_agent
from ccgym.env import CoevolutionEnv
from ccgym.experiments.storage.records import Run, to_json


@dataclass(frozen=True)
class Job:
    blank: Run  # the record, without its result
    problem: bytes
    contender: bytes

    def failed(self, error: BaseException | str) -> Run:
        reason = error if isinstance(error, str) else f"{type(error).__name__}: {error}"
        return replace(self.blank, error=" ".join(reason.split())[:2000], versions=_versions())


def execute(job: Job) -> Run:
    try:
        problem, contender = pickle.loads(job.problem), pickle.loads(job.contender)
        agent = build_agent(contender.name, contender.factory, contender.parameters)
        result = run_episode(CoevolutionEnv(problem, **contender.env), agent, job.blank.seed)
    except (Exception, SystemExit) as error:  # recorded, so that the other runs go on
        return job.failed(error)
    return replace(
        job.blank,
        best_fitness=result.best_fitness,
        evaluations=result.evaluations,
        versions=_versions(),
        history=result.history,
    )


def pack(objects: list[Any]) -> list[bytes]:
    """Pickle each object with the code of the user's own modules, which a worker may lack."""
    already = cloudpickle.list_registry_pickle_by_value()
    modules = [module for module in _local_modules() if module.__name__ not in already]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return [cloudpickle.dumps(each) for each in objects]
    except (pickle.PicklingError, TypeError):
        pass  # a module holds a lock or the like, so workers must import it
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return [cloudpickle.dumps(each) for each in objects]


def _local_modules() -> list[ModuleType]:
    """The imported source files that are neither installed nor ours."""
    standard, local = sysconfig.get_path("stdlib"), []
    for name, module in list(sys.modules.items()):
        if type(module) is ModuleType and module.__name__ == name:
            file = vars(module).get("__file__") or ""
            installed = file.startswith(standard) or re.search("(site|dist)-packages", file)
            if file.endswith(".py") and not installed and name.partition(".")[0] != "ccgym":
                local.append(module)
    return local


@cache
def _versions() -> str:
    packages = {name: version(name) for name in ("ccgym", "gymnasium", "numba", "numpy", "scipy")}
    return to_json(packages | {"python": platform.python_version(), "machine": platform.machine()})
