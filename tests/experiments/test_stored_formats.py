"""Files written by our releases. They must open for good: add samples, never replace them."""

import json
import shutil
import sys
from types import MethodType

import gymnasium as gym
import numpy as np
import pytest
import stored_objects
from helpers import DATA, Recorder, small_env
from stored_studies import study_of_objects

import ccgym
from ccgym.agents import make_agent, run_episode
from ccgym.agents.learning import learned
from ccgym.experiments import load_results, run_study
from ccgym.experiments.running.fingerprint import Fingerprint
from ccgym.experiments.storage.store import Store

same_bytecode = pytest.mark.skipif(
    sys.version_info[:2] != (3, 11), reason="A hash covers bytecode, here that of Python 3.11"
)


@pytest.fixture
def v1(workdir):
    return shutil.copytree(DATA / "v1", workdir / "v1")


def test_study_file_store_and_csv(v1):
    runs = load_results(v1 / "study", history=True)
    assert [run.key for run in runs] == [("CEC2010-f12", "=UCB", 0), ("CEC2010-f12", "=UCB", 1)]
    assert load_results(v1 / "study/runs.csv") == runs
    assert runs[0].history["arm"].tolist() == [0, 1, 2]
    assert runs[0].history["best_fitness"][-1] == runs[0].best_fitness
    assert run_study(v1 / "study.toml", v1 / "study", jobs=1)[:2] == runs
    assert len(load_results(v1 / "study")) == 3


def test_reading_or_refusing_leaves_a_version_1_store_as_it_is(v1):
    before = (v1 / "own/study/study.sqlite").read_bytes()
    assert len(load_results(v1 / "own/study", history=True)) == 12
    for name in ("mine.py", "own.py"):
        with (v1 / "own" / name).open("a") as file:
            file.write("# edited")
        with pytest.raises(ValueError, match=f"{name}.*its file has changed"):
            run_study(v1 / "own/study.toml", v1 / "own/study")
    assert (v1 / "own/study/study.sqlite").read_bytes() == before


def test_a_version_1_folder_with_own_files_and_sweeps_extends_as_its_release_would(v1, monkeypatch):
    folder, added, add = v1 / "own/study", [], Store.add
    monkeypatch.setattr(Store, "add", lambda store, run: (added.append(run.seed), add(store, run)))
    old = load_results(folder, history=True)
    runs = run_study(v1 / "own/study.toml", folder, jobs=1)
    assert added == [1] * 12
    assert runs == load_results(v1 / "own/both-seeds.csv")
    migrated = {run.key: run.history for run in load_results(folder, history=True)}
    for run in old:
        np.testing.assert_equal(migrated.pop(run.key), run.history)
    assert all("reward" in history for history in migrated.values())
    assert run_study(v1 / "own/study.toml", folder) == runs
    assert len(added) == 12


def test_a_version_2_store(v1):
    folder = shutil.copytree(DATA / "v2/study", v1 / "second")
    runs = load_results(folder, history=True)
    env = gym.make("CC-CEC2010-f12", budget=30_000)
    played = run_episode(env, make_agent("ns-ucb1", alpha=0.2), 0).history
    del played["ref"]
    np.testing.assert_equal(runs[0].history, played)
    assert run_study(v1 / "study.toml", folder, seeds=[0]) == runs


@pytest.mark.parametrize("name", ["own", pytest.param("objects", marks=same_bytecode)])
def test_a_version_2_folder_with_own_code_extends_as_its_release_would(name, v1, monkeypatch):
    v2, added, add = shutil.copytree(DATA / "v2", v1.parent / "v2"), [], Store.add
    monkeypatch.setattr(Store, "add", lambda store, run: (added.append(run.seed), add(store, run)))
    study = v2 / "own/study.toml" if name == "own" else study_of_objects(v2 / "own")
    runs = run_study(study, v2 / name / "study", jobs=1)
    assert runs == load_results(v2 / name / "both-seeds.csv")
    assert added == [1] * (len(runs) // 2)


@pytest.fixture
def released_policy(monkeypatch):
    """The weights that `learned-portfolio` had when the samples of version 3 were made."""
    monkeypatch.setattr(learned, "PORTFOLIO_WEIGHTS", DATA / "v3/objects/learned-portfolio.npz")


@same_bytecode
def test_runs_of_another_shipped_policy_open_but_are_not_extended(workdir):
    folder = shutil.copytree(DATA / "v3/objects/agents", workdir / "agents")
    old = load_results(folder)
    with pytest.raises(ValueError, match="learned-portfolio: its code or data has changed"):
        run_study(stored_objects.studies()["agents"] | {"runs": 2}, folder, jobs=1)
    assert load_results(folder) == old


@same_bytecode
@pytest.mark.usefixtures("released_policy")
def test_our_objects_keep_their_hashes():
    """If this fails, state the old names in the class's `hashed_as`: see fingerprint.py."""
    stored = json.loads((DATA / "v3/objects/descriptions.json").read_text())
    assert stored_objects.descriptions() == stored


@same_bytecode
@pytest.mark.usefixtures("released_policy")
@pytest.mark.parametrize("name", ["problems", "agents", "decomposers"])
def test_a_version_3_folder_of_our_objects_extends(name, workdir, monkeypatch):
    folder, added, add = shutil.copytree(DATA / "v3/objects" / name, workdir / name), [], Store.add
    monkeypatch.setattr(Store, "add", lambda store, run: (added.append(run.seed), add(store, run)))
    old = load_results(folder)
    runs = run_study(stored_objects.studies()[name] | {"runs": 2}, folder, jobs=1)
    assert [run for run in runs if run.seed == 0] == old
    assert added == [1] * len(old)
    assert not any(run.error for run in runs)


def test_a_class_of_ours_may_rename_reorder_and_add_attributes():
    def make(method, hashed_as, **attributes):
        def function(self): ...

        function.__name__ = method
        members = {"__module__": "ccgym.problems.problem", "hashed_as": hashed_as}
        made = type("Ours", (), members)()
        vars(made).update(attributes, call=MethodType(function, made))
        return str(Fingerprint(made))

    released = make("_run", {}, own=0, _a=1, _b=2)
    stated = {"first": "_a", "second": "_b", "cache": None, "evaluate": "_run"}
    assert make("evaluate", stated, own=0, second=2, cache=9, first=1) == released
    assert make("evaluate", stated, own=0, second=1, first=2) != released
    assert make("evaluate", stated, own=7, second=2, first=1) != released


def test_weights_and_training_checkpoint(v1, cli):
    numpy, torch = (
        run_episode(small_env(), make_agent(str(v1 / "training" / name)), 0).history["arm"].tolist()
        for name in ("policy.npz", "model.zip")
    )
    assert numpy == torch
    command = ("train", "CEC2010-f7", "--budget", 20_000, "--envs", 2, "--out", v1 / "training")
    assert cli(*command, "--steps", 2048)[0] == 0


def test_minimize_checkpoint(v1):
    recorder = Recorder()
    result = ccgym.minimize(recorder, [(-5, 5)] * 4, budget=600, checkpoint=v1 / "minimize.sqlite")
    assert (result.seed, result.nfev, result.fun) == (7, 568, 0.04131820815097779)
    assert not recorder.batches
