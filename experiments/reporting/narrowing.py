"""Keeping a report to some of its methods and problems, and renaming the methods."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from ccgym.experiments.reporting.analysis import find_agent
from ccgym.experiments.running.sweeps import check_label
from ccgym.experiments.storage.records import Run
from ccgym.experiments.storage.tabular.names import spell_problem
from ccgym.problems.catalog import PROBLEM_SETS
from ccgym.support.checks import match_name


def on_problems(runs: Sequence[Run], names: Sequence[str]) -> list[Run]:
    """A set's name stands for those of its problems that are present."""
    present, wanted = dict.fromkeys(run.problem for run in runs), set()
    for name in _separate(names, present):
        members = [name] if name in present else PROBLEM_SETS.get(name.lower(), ())
        wanted |= present.keys() & members or {
            match_name("problem in these results", spell_problem(name, ""), present)
        }
    return [run for run in runs if run.problem in wanted]


def find_methods(runs: Sequence[Run], names: Sequence[str]) -> list[str]:
    """The labels that `names` mean, in their order."""
    labels = dict.fromkeys(run.agent for run in runs)
    return list(dict.fromkeys(find_agent(name, labels) for name in _separate(names, labels)))


def of_methods(runs: Sequence[Run], names: Sequence[str]) -> list[Run]:
    """In the order of `names`. One that no run has is passed over, as it may be a rival's."""
    labels, places = dict.fromkeys(run.agent for run in runs), dict[str, int]()
    for name in _separate(names, labels):
        with suppress(ValueError):
            places.setdefault(find_agent(name, labels), len(places))
    return sorted((run for run in runs if run.agent in places), key=lambda run: places[run.agent])


def check_new_names(rename: object) -> dict[str, str]:
    if not isinstance(names := {} if rename is None else rename, Mapping):
        raise TypeError(f"rename must be a dict from labels to new ones, got {rename!r}")
    return {check_label(old): check_label(new) for old, new in names.items()}


def old_name(name: str, new_names: Mapping[str, str]) -> str:
    """So that other options may call a method by either name."""
    return next((old for old, new in new_names.items() if new == name), name)


def with_old_names(names: Sequence[str], new_names: Mapping[str, str]) -> list[str]:
    parts = _separate(names, [*new_names, *new_names.values()]) if new_names else names
    return [old_name(name, new_names) for name in parts]


def new_labels(runs: Sequence[Run], new_names: Mapping[str, str]) -> dict[str, str]:
    """For every method."""
    labels = {run.agent: run.agent for run in runs}
    labels |= {find_agent(old, labels): new for old, new in new_names.items()}
    for label in (new for new in new_names.values() if list(labels.values()).count(new) > 1):
        raise ValueError(f"rename would give two methods the label {label!r}")
    return labels


def renamed(runs: Sequence[Run], labels: Mapping[str, str]) -> list[Run]:
    return [replace(run, agent=labels[run.agent]) for run in runs]


def _separate(names: Sequence[str], known: Collection[str]) -> Iterator[str]:
    """Commas part names, unless they stand in brackets or in a known name."""
    for name in names:
        yield from [name] if name in known else map(str.strip, re.split(r",(?![^(]*\))", name))
