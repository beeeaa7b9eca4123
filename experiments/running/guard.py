"""Making sure that a folder's runs are never mixed with runs of anything else."""

import json
import re
import warnings
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from ccgym.experiments.running.contenders import Contender
from ccgym.experiments.running.identity import FILE, Identity
from ccgym.experiments.running.study import Study
from ccgym.experiments.running.sweeps import readable_label
from ccgym.experiments.storage.records import Run, from_json, to_json
from ccgym.experiments.storage.store import Store

# Built-in agents, with the releases in which the name stood for another one.
_REPLACED = {("learned-portfolio", "0.2.0"), ("learned-portfolio", "0.3.0")}


def admit(study: Study, store: Store, out: Path) -> list[Contender]:
    """Refuse the study and change nothing, or record it.

    Returns:
        Its contenders, each with the label and the settings that its stored rows have.
    """
    finished = [run for run in store.runs() if not run.error]
    samples = {run.agent: run for run in finished}
    guard = _Guard(store, out)
    if finished:
        guard.require_equal("[env]", store.shared_settings, study.shared_settings)
    played = {run.problem for run in finished}
    for name, studied in study.problems.items():
        if name in played:
            guard.require_same("problem", name, studied.identity, store.file_digest(name))
        else:
            guard.new["problem", name] = studied.identity

    # Labels of ccgym 0.1 may hold dicts and groups. Its rows keep them, and so do further ones.
    former = {
        (readable_label(label), run.env_settings): run
        for label, run in samples.items()
        if readable_label(label) != label
    }
    contenders = []
    for each in study.contenders:
        unnumbered = re.sub(r"(?<= groups) #\d+", "", each.label)
        if sample := samples.get(each.label) or former.get((unnumbered, each.env_settings)):
            contenders.append(guard.continued(each, sample))
        else:
            guard.new["agent", each.label] = each.identity
            contenders.append(each)
    store.describe(study.shared_settings, guard.new)
    labels = [each.label for each in contenders]
    if samples.keys() <= set(labels):  # otherwise the study only adds to the folder
        store.put_first(labels)
    return contenders


def warn_of_replaced_agents(stored: Iterable[Run], pending: Iterable[Run]) -> None:
    """Not a refusal, since a released folder must go on resuming."""
    growing = {run.agent for run in pending}
    origins = {
        (json.loads(run.agent_settings).get("name"), (from_json(run.versions) or {}).get("ccgym"))
        for run in stored
        if run.agent in growing
    }
    for name, release in sorted(origins & _REPLACED):
        warnings.warn(
            f"This folder's runs of {name} are from ccgym {release}, where it was another agent. "
            "The new runs will not be comparable with them: use another folder or label.",
            stacklevel=1,
        )


class _Guard:
    def __init__(self, store: Store, out: Path) -> None:
        self._store, self._out = store, out
        self.new: dict[tuple[str, str], Identity] = {}  # what the store has yet to record

    def continued(self, contender: Contender, sample: Run) -> Contender:
        old, new = json.loads(sample.agent_settings), json.loads(contender.agent_settings)
        file_digest = old.pop("sha256", "")
        new.pop("sha256", None)
        self.require_equal(sample.agent, to_json(old), to_json(new))
        self.require_same("agent", sample.agent, contender.identity, file_digest)
        self.require_equal(sample.agent, sample.env_settings, contender.env_settings)
        return replace(contender, label=sample.agent, agent_settings=sample.agent_settings)

    def require_equal(self, subject: str, old: str | None, new: str) -> None:
        if old != new:
            raise self._refusal(subject, f"{old} there, {new} here")

    def require_same(self, kind: str, name: str, identity: Identity, file_digest: str) -> None:
        """Only recorded parts count: a file that appeared after the first run is its output."""
        recorded = self._store.identity(kind, name)
        is_version_1 = recorded is None
        if recorded is None:
            recorded = {FILE: file_digest} if file_digest else {}
            self.new[kind, name] = identity
        for part in (part for part in recorded if identity.get(part) != recorded[part]):
            subject = f"the file of {name}" if (kind, part) == ("problem", FILE) else name
            raise self._refusal(subject, f"{part} has changed since")
        if is_version_1 and (unknown := [part for part in identity if part not in recorded]):
            warnings.warn(
                f"The runs of {name} in {self._out} are from ccgym 0.1, which did not record "
                f"{' or '.join(unknown)}. If that has changed since, use another folder.",
                stacklevel=1,
            )

    def _refusal(self, subject: str, reason: str) -> ValueError:
        return ValueError(
            f"{self._out} holds runs with other settings for {subject}: {reason}. "
            "Use another folder, or another label if it is a method that has changed."
        )
