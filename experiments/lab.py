"""The commands that compare methods and report on them, as functions."""

import inspect
import warnings
from collections.abc import Iterable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ccgym.agents.registry import PAPER_AGENTS
from ccgym.experiments.algorithms.counted import MARKS_IN_WORDS, marks
from ccgym.experiments.running.references import find_problems
from ccgym.experiments.running.runner import conduct, one_count
from ccgym.experiments.running.settings import ENV_DEFAULTS
from ccgym.experiments.running.study import Study, plan_study
from ccgym.experiments.storage.published import BUDGET, LADDERS
from ccgym.experiments.storage.records import Run, describe_failures, from_json
from ccgym.experiments.storage.results_files import by_method, load_results, load_source
from ccgym.experiments.storage.tabular.names import Hints
from ccgym.experiments.storage.tabular.reader import read_frame
from ccgym.optimizers.registry import is_portfolio
from ccgym.support.checks import match_name

# Workers import this package too, so pandas and Matplotlib wait until a report is made.
if TYPE_CHECKING:
    from ccgym.experiments.reporting.decomposers import DecomposerReport
    from ccgym.experiments.reporting.report import Report

_PAPER_GAME_AGENTS = (*PAPER_AGENTS, "learned", "gain")
_PORTFOLIO_AGENTS = ("rate", "learned-portfolio", "ns-ucb1-tuned", "gain", "round-robin")


def compare(
    problems: Any,
    agents: Any = None,
    *,
    algorithms: Any = None,
    wrapper: Any = None,
    runs: int = 10,
    at: float | None = None,
    reference: str | Sequence[str] | None = None,
    published: bool | str | Sequence[str] = False,
    literature: bool = False,
    out: str | PathLike[str] | None = None,
    jobs: int | None = None,
    workers: int | None = None,
    progress: bool = True,
    **env: Any,
) -> "Report":
    """Run each agent and each algorithm on each problem, and report which did better.

    Example:
        >>> from ccgym.experiments import compare
        >>> result = compare("CEC2010-f12", ["gain", "ucb1"], runs=2, budget=1e5, jobs=1)
        >>> sorted(result.summary["agent"])
        ['gain', 'ucb1']

    Args:
        problems: a name, a suite's name or a `Problem`; a list of them, or a dict by label.
        agents: a name, a class, an instance, or a dict of "name" and parameters; a list of them, or
            a dict by label. By default our main agents of the game, unless there are algorithms.
            An agent's dict may also have a "label", a "wrapper", and its own settings as "env".
        algorithms: whole optimisation methods, given likewise as names or as functions
            `f(problem, rng, **parameters)`. There, `problem` is a `CountedProblem`.
        wrapper: a Gymnasium wrapper that the agents play through: a class or function that takes
            the environment, its name, or a dict of "name" and parameters. A live model brings
            those of its training. The results are those of the environment underneath.
        runs: how often each is run on each problem, with seeds from 0.
        at: judge each run by the last step that ended within this many evaluations.
        reference: the method that the others are tested against, or several.
        published: add our published runs of the built-in agents, or only of those named.
        literature: add other methods' published means on CEC'2013 and AOB.
        out: a study folder, which keeps the runs and resumes them. Without it nothing is written.
        jobs, workers: two names for the number of processes; by default one for each core.
        progress: show the time left.
        **env: arguments of `CoevolutionEnv`, such as `budget`. A list here, or as a parameter, runs
            each of its values. Algorithms heed `budget`, `budget_per_variable`, `instance` and
            `dimension`. Each dimension is a problem of its own.

    Returns:
        A `Report`.
    """
    from ccgym.experiments.reporting.request import Request

    _check_keywords(env)
    if wrapper is not None:
        env["wrapper"] = wrapper
    jobs = one_count(jobs, workers)
    request = Request.checked(at, reference, published, literature)
    if agents is None and algorithms is None:
        agents = default_agents(env)
    study = plan_study(problems, agents, runs, env, algorithms=algorithms)
    planned = [each.blank(problem, 0) for problem in study.problems for each in study.contenders]
    request.check(planned)
    _check_moment(request.at, planned)
    return request.report([_run(study, out, jobs, progress)])


def compare_decomposers(
    problems: Any,
    decomposers: Any = None,
    *,
    runs: int = 5,
    published: bool | str | Sequence[str] = False,
    instance: int = 0,
    dimension: int | Sequence[int] | None = None,
    out: str | PathLike[str] | None = None,
    jobs: int | None = None,
    progress: bool = True,
) -> "DecomposerReport":
    """Run each decomposer on each problem, and report its grouping accuracy and its cost.

    Example:
        >>> from ccgym.experiments import compare_decomposers
        >>> result = compare_decomposers("CEC2010-f9", ["erdg", "random"], jobs=1)
        >>> result.summary["interacting"].round(2).tolist()
        [1.0, 0.05]

    Args:
        problems: as for `compare`. The accuracy needs a built-in problem or a `SumOfTerms`.
        decomposers: names, functions, classes, or dicts of "name" and parameters; a list of them,
            or a dict by label.
        runs: the seeds of a decomposer that takes `rng`. Any other runs once.
        published: add our published rows of the built-in decomposers, or only of those named.
        instance: of the built-in problems.
        dimension: another number of variables, or several.
        out: a study folder, which keeps the runs and resumes them. Without it nothing is written.
        jobs: the number of processes; by default one for each core.
        progress: show the time left.

    Returns:
        A `DecomposerReport`.
    """
    from ccgym.experiments.reporting.decomposers import DecomposerReport, published_decomposers

    sizes = list(dimension) if isinstance(dimension, Iterable) else dimension
    env = {"instance": instance} | ({} if sizes is None else {"dimension": sizes})
    is_idle = decomposers is None and bool(published)
    study = (
        None if is_idle else plan_study(problems, None, runs, env, decomposers=decomposers or [])
    )
    labels = list(study.problems if study else find_problems(problems))
    rivals = published_decomposers(labels, published, instance)
    return DecomposerReport(_run(study, out, jobs, progress) if study else [], rivals)


def _run(
    study: Study, out: str | PathLike[str] | None, jobs: int | None, progress: bool
) -> list[Run]:
    results = conduct(study, None if out is None else Path(out), jobs, progress=progress)
    if out is not None:
        keys = {run.key for run in results}
        results = [run for run in load_results(out, history=True) if run.key in keys]
    if failures := describe_failures(results):
        warnings.warn(failures, stacklevel=3)
    return by_method(results, (each.label for each in study.contenders))


def score(
    agents: Any,
    *,
    game: str = "portfolio",
    wrapper: Any = None,
    validation: bool = False,
    out: str | PathLike[str] | None = None,
    jobs: int | None = None,
    progress: bool = True,
) -> "Report":
    """Put your agent on a game's ladder, which reaches from random play to a ceiling.

    Example:
        >>> from ccgym.experiments import score
        >>> print(score("examples/my_agent.py:Greedy", validation=True))  # doctest: +SKIP

    Args:
        agents: one agent or several, in any form that `compare` takes.
        game: "portfolio" is played on 50 generated problems that no training draws, with two seeds.
            "paper" is played on the paper's 28 functions, with five.
        wrapper: a Gymnasium wrapper that they play through, as in `compare`.
        validation: play the portfolio's validation problems. Choose among your candidates on those,
            and play the test problems once: the best of many tries owes part of its score to luck.
        out: a study folder, which keeps the runs and resumes them. Without it nothing is written.
        jobs: the number of processes; by default one for each core.
        progress: show the time left.

    Returns:
        A `Report` that prints as one table, and has the figure "ladder".
    """
    from ccgym.experiments.reporting.scorecard import Scorecard

    ladder = LADDERS[game := match_name("game", game, LADDERS)]
    if validation and game == "paper":
        raise ValueError(
            "The paper's ladder has no validation problems: use compare, on instance 1"
        )
    problems = "random-validation" if validation else "paper" if game == "paper" else "random-test"
    env = ladder.settings | ({} if wrapper is None else {"wrapper": wrapper})
    study = plan_study(problems, [] if agents is None else agents, ladder.runs, env)
    runs = _run(study, out, jobs, progress)
    if all(run.error for run in runs):
        raise ValueError(describe_failures(runs))
    return Scorecard.of(runs, ladder)


def default_agents(env: Mapping[str, Any]) -> Sequence[str]:
    return _PORTFOLIO_AGENTS if is_portfolio(env.get("optimizer")) else _PAPER_GAME_AGENTS


def _check_moment(at: int | None, planned: Iterable[Run]) -> None:
    for settings in {run.env_settings for run in planned if run.is_of_algorithm}:
        budget = (from_json(settings) or {}).get("budget", BUDGET)
        if at and at < budget and at not in marks(budget):
            raise ValueError(f"Algorithms have no value at {at:,}, only at {MARKS_IN_WORDS}")


def _check_keywords(env: Iterable[str]) -> None:
    """A misspelt keyword of `compare` arrives among the environment's."""
    own = [name for name in inspect.signature(compare).parameters if name != "env"]
    for given in env:
        if (name := match_name("keyword", given, [*own, *ENV_DEFAULTS])) in own:
            raise ValueError(f"Unknown keyword {given!r}. Did you mean {name!r}?")


def report(
    sources: Any,
    *,
    at: float | None = None,
    reference: str | Sequence[str] | None = None,
    published: bool | str | Sequence[str] = False,
    literature: bool = False,
    only_methods: str | Sequence[str] | None = None,
    only_problems: str | Sequence[str] | None = None,
    rename: Mapping[str, str] | None = None,
    suite: str | None = None,
    method: str | None = None,
    problem: str | None = None,
    encoding: str | None = None,
) -> "Report":
    """Turn stored results, yours or other people's, into tables, tests and figures. Nothing is run.

    Example:
        >>> from ccgym.experiments import report
        >>> report(["runs/a", "theirs.xlsx"], at=600_000).save("folder")  # doctest: +SKIP

    Args:
        sources: a study folder, a folder in IOHprofiler's format, a CSV file, a workbook, a
            DataFrame, an earlier `Report` or a list of `Run`; or a list of these.
        at: judge each run by the last step that ended within this many evaluations.
        reference: the method that the others are tested against, or several.
        published: add our published runs of the built-in agents, or only of those named.
        literature: add other methods' published means on CEC'2013 and AOB.
        only_methods: keep only these, yours or published, in this order. The tests are then
            corrected for these alone.
        only_problems: keep only these problems, or sets of them.
        rename: a dict from methods' labels to the names to show. With any of these three, a single
            earlier `Report` keeps its `at`, rivals and reference, unless `at` is another. Otherwise
            a `Report` supplies only your own runs, uncut.
        suite: "cec2010" or "cec2013", for files that only number their functions.
        method, problem: the name of either, for files that have no column for it.
        encoding: the code page of CSVs that are not Unicode; by default Windows-1252.

    Returns:
        A `Report`.
    """
    from pandas import DataFrame

    from ccgym.experiments.reporting.report import Report
    from ccgym.experiments.reporting.request import Request

    request = Request.checked(
        at, reference, published, literature, only_methods, only_problems, rename
    )
    hints = Hints(suite, method, problem, encoding)

    def load(source: Any) -> Sequence[Run]:
        if isinstance(source, str | PathLike):
            return load_source(Path(source), hints, history=True, as_studied=True)
        if isinstance(source, DataFrame):
            return read_frame(source, hints)
        if isinstance(source, Report):
            return source.given
        if _are_runs(source):
            return source
        raise TypeError(
            "A source must be a path, a DataFrame, a result of compare or report, or a list of "
            f"Run; got a {type(source).__name__}"
        )

    if (
        isinstance(sources, str | DataFrame)
        or _are_runs(sources)
        or not isinstance(sources, Iterable)
    ):
        sources = [sources]
    sources = list(sources)
    if len(sources) == 1 and isinstance(sources[0], Report):
        request = request.narrowing(sources[0])
    loaded = [load(source) for source in sources]
    hints.refuse_unused()
    if any(run.is_of_decomposer for runs in loaded for run in runs):
        raise ValueError(
            "These runs are of decomposers. Repeat compare_decomposers with the same out=, which "
            "runs nothing again, to get their report."
        )
    return request.report(loaded)


def _are_runs(source: Any) -> bool:
    return isinstance(source, list | tuple) and all(isinstance(each, Run) for each in source)
