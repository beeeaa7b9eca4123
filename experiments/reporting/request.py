"""From the user's runs and wishes to a report: the rivals, the reference, and the moment."""

import math
import warnings
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

from ccgym.agents.registry import BUILT_IN_AGENTS
from ccgym.experiments.algorithms.registry import BUILT_IN_ALGORITHMS
from ccgym.experiments.literature import ZERO_BELOW, literature_deviations
from ccgym.experiments.paper import REFERENCE_AGENT
from ccgym.experiments.reporting import narrowing, rivals
from ccgym.experiments.reporting.analysis import Analysis, find_agent
from ccgym.experiments.reporting.milestones import cut_short
from ccgym.experiments.reporting.report import Report, Terms
from ccgym.experiments.reporting.rivals import are_on_scored_problems, generated_rivals
from ccgym.experiments.storage.published import BUDGET
from ccgym.experiments.storage.records import Key, Run, from_json
from ccgym.experiments.storage.results_files import merge
from ccgym.problems.catalog import is_built_in
from ccgym.support.checks import check_integer


@dataclass(frozen=True)
class Request:
    at: int | None
    references: Sequence[str]
    published: Sequence[str] | None  # the agents wanted: empty for all, and None for none
    literature: bool
    only_methods: Sequence[str] = ()
    only_problems: Sequence[str] = ()
    new_names: Mapping[str, str] = field(default_factory=dict)
    earlier: Terms = field(default_factory=Terms)  # those of the report that this one narrows

    @classmethod
    def checked(
        cls,
        at: float | None,
        reference: str | Sequence[str] | None,
        published: bool | str | Iterable[str],
        literature: bool,
        only_methods: str | Iterable[str] | None = None,
        only_problems: str | Iterable[str] | None = None,
        rename: Mapping[str, str] | None = None,
    ) -> "Request":
        moment = None if at is None else check_integer("at", at, 1)
        _check_literature(literature, moment)
        if isinstance(published, Iterable):
            wanted = _names(published) or None
        else:
            wanted = [] if published else None
        new_names = narrowing.check_new_names(rename)
        methods = narrowing.with_old_names(_choice("only_methods", only_methods), new_names)
        references = [narrowing.old_name(each, new_names) for each in _names(reference or ())]
        problems = _choice("only_problems", only_problems)
        return cls(moment, references, wanted, literature, methods, problems, new_names)

    def narrowing(self, result: Report) -> "Request":
        """Keep to the terms of `result`, if this narrows or renames it at the same moment."""
        terms = result.terms
        is_a_view = self.only_methods or self.only_problems or self.new_names
        if not is_a_view or self.at not in (None, terms.at):
            return self
        _check_literature(self.literature, terms.at)
        return replace(self, at=terms.at, earlier=terms)

    def check(self, planned: Sequence[Run]) -> None:
        """Refuse before any run starts what `report` would refuse after them all."""
        self._find_references([*planned, *self._rivals(planned)])

    def report(self, sources: Sequence[Sequence[Run]]) -> Report:
        supplied = merge(map(_without_nan, chain(*sources)))
        if not supplied:
            raise ValueError("There are no runs to report")
        given, added, order = self._narrow(supplied)
        runs = [*given, *added]
        if self.at:
            runs = [cut_short(run, self.at) for run in runs]
            _warn_of_unknown_values(given, runs)
        own = _own(given, {run.key for run in supplied[: len(sources[0])]}, runs)
        literature = self.literature or self.earlier.literature
        zero_below = self.earlier.zero_below or ZERO_BELOW * (
            literature or _solves_benchmarks(runs)
        )
        analysis = Analysis(runs, order, own=own, at=self.at, zero_below=zero_below)
        references = (
            self._find_references(runs)
            or [agent for agent in self.earlier.references if agent in analysis.agents]
            or [self._default_reference(given, analysis)]
        )
        if self.new_names:
            new = narrowing.new_labels([*supplied, *added], self.new_names)
            given, added, runs = (narrowing.renamed(each, new) for each in (given, added, runs))
            order, own, references = (
                [new[a] for a in e] for e in (analysis.agents, own, references)
            )
            analysis = Analysis(runs, order, own=own, at=self.at, zero_below=zero_below)
        return Report(given, analysis, Terms(self.at, zero_below, added, references, literature))

    def _narrow(self, runs: list[Run]) -> tuple[list[Run], list[Run], list[str] | None]:
        """The user's runs that are asked for, their rivals, and the methods' order if it is given.

        Runs that are left out have no say in which rivals are a fair match.
        """
        if self.only_problems:
            runs = narrowing.on_problems(runs, self.only_problems)
        if not self.only_methods:
            return runs, self._rivals(runs), None
        kept = narrowing.of_methods(runs, self.only_methods)
        added = self._rivals(kept or runs)
        order = narrowing.find_methods([*runs, *added], self.only_methods)
        if not kept:
            raise ValueError(
                f"Only published methods are chosen. Add one of your own, such as {runs[0].agent!r}"
            )
        return kept, [run for run in added if run.agent in order], order

    def _rivals(self, runs: Sequence[Run]) -> list[Run]:
        found = _with_deviations(rivals.literature_rivals(runs, self.at)) if self.literature else []
        if self.published is not None:
            find = generated_rivals if are_on_scored_problems(runs) else rivals.published_rivals
            found = find(runs, self.published, self.at) + found
        problems, taken = {run.problem for run in runs}, {run.agent for run in found}
        kept = (run for run in self.earlier.rivals if run.problem in problems)
        return [*(run for run in kept if run.agent not in taken), *found]

    def _find_references(self, runs: Sequence[Run]) -> list[str]:
        labels = dict.fromkeys(run.agent for run in runs)
        return list(dict.fromkeys(find_agent(name, labels) for name in self.references))

    def _default_reference(self, given: Sequence[Run], analysis: Analysis) -> str:
        """The user's first beside our rivals; else the paper's best; else the best ranked."""
        ranks = analysis.mean_ranks(analysis.problems)
        with_runs = {run.agent for run in analysis.runs if run.seed is not None}
        has_rivals = self.published is not None or self.literature or self.earlier.rivals
        choices = [
            given[0].agent if has_rivals else REFERENCE_AGENT,
            *sorted(ranks, key=lambda a: (a not in with_runs, a not in analysis.own, ranks[a])),
        ]
        ranked = analysis.ranked_agents(analysis.problems)
        return next((agent for agent in choices if agent in ranked), analysis.agents[0])


def _check_literature(is_wanted: bool, at: int | None) -> None:
    if is_wanted and at not in (None, BUDGET):
        raise ValueError(f"The literature's means are at {BUDGET:,} evaluations, not {at:,}")


def _names(given: str | Iterable[str]) -> list[str]:
    return [given] if isinstance(given, str) else list(given)


def _choice(keyword: str, given: str | Iterable[str] | None) -> list[str]:
    if given is None:
        return []
    names = _names(given) if isinstance(given, Iterable) else []
    if not (names and all(isinstance(name, str) for name in names)):
        raise ValueError(f"{keyword} must be a name, or a list of at least one; got {given!r}")
    return names


def _with_deviations(means: Iterable[Run]) -> list[Run]:
    known = literature_deviations()
    return [replace(run, deviation=known.get((run.problem, run.agent))) for run in means]


def _solves_benchmarks(runs: Sequence[Run]) -> bool:
    """The portfolio takes many built-in problems down to rounding, where ratios mean nothing."""
    by_settings = {run.env_settings: run for run in runs}
    are_built_in = all(map(is_built_in, {run.problem for run in runs}))
    return are_built_in and any(map(rivals.plays_portfolio, by_settings.values()))


def _own(given: Sequence[Run], first_source: set[Key], everyone: Sequence[Run]) -> Collection[str]:
    """The methods to mark: those of the user's studies, or else of the first file.

    If that is all of them, those that are not built in. If that is all too, a mark says nothing.
    """
    mine = [run for run in given if run.versions] or [r for r in given if r.key in first_source]
    with_code = [run for run in mine if _is_foreign(run) or '"sha256"' in run.env_settings]
    for candidates in (mine, with_code, filter(_is_foreign, mine)):
        if (labels := {run.agent for run in candidates}) < {run.agent for run in everyone}:
            return labels
    return ()


def _is_foreign(run: Run) -> bool:
    name = (from_json(run.agent_settings) or {}).get("name", run.agent)
    built_in = BUILT_IN_ALGORITHMS if run.is_of_algorithm else BUILT_IN_AGENTS
    return str(name) not in built_in


def _warn_of_unknown_values(given: Sequence[Run], cut: Sequence[Run]) -> None:
    """The DataFrames show them only as gaps."""
    agents: dict[str, dict[str, None]] = defaultdict(dict)
    for old, new in zip(given, cut, strict=False):
        if new.error not in ("", old.error):
            agents[new.error][new.agent] = None
    for error, (first, *others) in agents.items():
        subject = f"{first} and {len(others)} more have" if others else f"{first} has"
        warnings.warn(f"{subject} {error}.", stacklevel=4)


def _without_nan(run: Run) -> Run:
    if run.best_fitness is None or math.isnan(run.best_fitness):
        return replace(run, best_fitness=None, error=run.error or "no result")
    return run
