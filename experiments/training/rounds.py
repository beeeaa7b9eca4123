"""Training by look-ahead into a folder, and resuming it. It needs no torch."""

import io
import json
import zipfile
import zlib
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import asdict, dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ccgym.agents.learning.learned import to_bytes
from ccgym.agents.learning.summary import Summary
from ccgym.agents.learning.tactics import TACTICS, WITHOUT_OVERLAPS, Tactician
from ccgym.agents.learning.weights import Weights
from ccgym.env import CoevolutionEnv
from ccgym.env.tasks import FIRST_RANDOM_INSTANCE, list_budgets
from ccgym.experiments.running.references import find_problems
from ccgym.experiments.training.curve import Curve, policy_files, save_curve
from ccgym.experiments.training.look_ahead import Lessons, Play, fit, take_lessons
from ccgym.experiments.training.settings import LESSONS_FILE, MODEL_FILE, Training, make_env
from ccgym.problems.catalog import get_problem
from ccgym.problems.problem import Problem
from ccgym.support.checks import check_integer, newer_format
from ccgym.support.files import exclusive_folder, write_atomically
from ccgym.support.progress import progress_bar
from ccgym.workers import Deferred, Pool, count_cores, unpack

FORMAT_VERSION = 2
_DRAWS = 3  # of an instance. The smallest is played: it teaches as much, in a third of the time


@dataclass
class _Progress:
    """All that a training needs to go on as if it had never stopped."""

    lessons: Lessons = field(
        default_factory=lambda: Lessons(np.empty((0, len(Summary))), np.empty((0, len(TACTICS))))
    )
    episodes: int = 0
    steps: int = 0  # those of the copies included
    curve: Curve = field(default_factory=Curve)


def train(
    training: Training,
    out: Path,
    steps: int,
    *,
    checkpoint_every: int,
    parallel: bool = False,
    progress: bool = False,
) -> Curve:
    """Play rounds of episodes, and refit after each, until `out` has seen `steps` steps."""
    steps = check_integer("steps", steps, 1)
    checkpoint_every = check_integer("checkpoint_every", checkpoint_every, 1)
    studied = list(find_problems(training.problems).values())
    problems = [each.problem for each in studied]
    make_env(training, problems)  # reports bad settings before anything is written
    with ExitStack() as stack:
        stack.enter_context(exclusive_folder(out))
        training.refuse_other_method(out / MODEL_FILE)
        path = out / LESSONS_FILE
        done = _read(path, training) if path.exists() else _Progress()
        play_all: Callable[..., Iterable[Any]] = partial(map, partial(_play, training, problems))
        if parallel:
            sent: list[Any] = [Deferred(unpack, each.packed()) for each in studied]
            workers = min(training.envs, count_cores())
            pool = stack.enter_context(Pool([partial(_play, training, sent)], workers))
            play_all = partial(pool.map_singly, 0, timeout=None)
        advance = stack.enter_context(progress_bar("steps", steps, progress, done.steps))
        if done.steps >= steps:  # no checkpoint will draw it
            save_curve(out, done.curve, training)
        weights = _fit(done, training)
        while done.steps < steps:
            earlier, first = done.steps, done.episodes
            for outcome in play_all([(weights, first + each) for each in range(training.envs)]):
                if isinstance(outcome, Exception):  # its worker died
                    raise outcome
                lessons, spent = outcome
                done.lessons = Lessons(*map(np.vstack, zip(done.lessons, lessons, strict=True)))
                done.episodes, done.steps = done.episodes + 1, done.steps + spent
                advance(spent)
            weights = _fit(done, training)
            if done.steps >= steps or done.steps // checkpoint_every > earlier // checkpoint_every:
                done.curve.add(done.steps, Tactician(weights), problems, training)
                _save(out, done, training, weights)
    return done.curve


def _play(
    training: Training, problems: Sequence[Problem | str], job: tuple[Weights, int]
) -> tuple[Lessons, int]:
    """The lessons of the episode with this number, and the steps that they took."""
    weights, number = job
    rng, budgets = np.random.default_rng([training.seed, number]), training.budget_per_variable
    problem = problems[int(rng.integers(len(problems)))]
    if is_built_in := isinstance(problem, str):
        instances = rng.integers(FIRST_RANDOM_INSTANCE, 2**31, _DRAWS).tolist()
        drawn = map(partial(get_problem, problem), instances)
        problem = min(drawn, key=lambda each: each.dimension)
    choices = list_budgets(budgets)
    settings = training.env_settings
    settings["budget_per_variable"] = choices[int(rng.integers(len(choices)))]
    env, seed = CoevolutionEnv(problem, **settings), int(rng.integers(2**31))
    play = Play(env, weights, seed, ends_when_solved=is_built_in)
    return take_lessons(play, rng), play.steps


def _fit(done: _Progress, training: Training) -> Weights:
    return fit(done.lessons, training.seed, {**asdict(training), "steps": done.steps})


def _save(out: Path, done: _Progress, training: Training, weights: Weights) -> None:
    for path in policy_files(out, done.steps):
        write_atomically(path, to_bytes(weights))
    notes = {
        "format_version": FORMAT_VERSION,
        "training": asdict(training),
        "episodes": done.episodes,
        "steps": done.steps,
        "curve": asdict(done.curve),
    }
    file = io.BytesIO()
    np.savez(file, description=json.dumps(notes), **done.lessons._asdict())
    write_atomically(out / LESSONS_FILE, file.getvalue())
    save_curve(out, done.curve, training)


def _read(path: Path, training: Training) -> _Progress:
    try:
        with np.lib.npyio.NpzFile(io.BytesIO(path.read_bytes()), allow_pickle=False) as arrays:
            notes = json.loads(str(arrays["description"]))
            if notes["format_version"] <= FORMAT_VERSION:
                lessons = Lessons(*(arrays[name] for name in Lessons._fields))
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(f"{path} is damaged, or not from ccgym train: {error}") from error
    if notes["format_version"] > FORMAT_VERSION:
        raise newer_format(path, notes["format_version"])
    training.require_same(path, notes["training"])
    if notes["format_version"] == 1:  # its groups never overlapped
        padding = (0, 0), (0, len(Summary) - Summary.PIECES)
        lessons = Lessons(np.pad(lessons.summaries, padding), lessons.returns[:, WITHOUT_OVERLAPS])
    return _Progress(lessons, notes["episodes"], notes["steps"], Curve(**notes["curve"]))
