"""Files written by the first release. They must open for good: add samples, never replace them."""

import shutil

import pytest
from helpers import DATA, Recorder, small_env

import ccgym
from ccgym.agents import make_agent, run_episode
from ccgym.experiments import load_results, run_study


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
