"""Studies of the user's own objects and files: what runs, its labels, and its errors."""

from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from helpers import ROOT
from own_code import CELL, QUICK, box, cell

import ccgym
from ccgym.agents import make_agent, run_episode
from ccgym.agents.playing.checker import blaming
from ccgym.experiments import load_results, run_study
from ccgym.experiments.running.settings import env_arguments
from ccgym.experiments.running.study import plan_study
from ccgym.experiments.running.sweeps import readable_label


def labels(agents="gain", **env):
    return [each.label for each in plan_study("CEC2010-f12", agents, 1, env).contenders]


def test_objects_of_every_kind_give_the_rows_of_plain_episodes(workdir):
    own = cell()
    (workdir / "Mine.py").write_text(CELL)
    walker, problem = own["Walker"], box(own["objective"])
    agents = {
        "class": walker,
        "factory": lambda: walker(),
        "instance": walker(),
        "table": {"name": walker, "start": 0},
        "UCB": "Mine.py:Walker",
    }
    env = QUICK | {
        "optimizer": [own["Jitter"](0.1), {"name": "Mine.py:Jitter", "Size": 0.1}],
        "decomposer": [own["halves"], "Mine.py:halves"],
    }
    runs = run_study(
        {"problems": {"Box": problem}, "agents": agents, "runs": 1, "env": env}, "out", jobs=1
    )
    groups = [[0, 1, 2], [3, 4, 5]]
    plain = gym.make(
        "CC-Custom", problem=problem, optimizer=own["Jitter"](0.1), decomposer=groups, **QUICK
    )
    expected = run_episode(plain, walker(), 0)
    assert len(runs) == 20
    assert {(run.problem, run.best_fitness) for run in runs} == {("Box", expected.best_fitness)}
    assert "UCB (optimizer=Mine.py:Jitter(Size=0.1), decomposer=halves)" in [r.agent for r in runs]
    rewards = load_results("out", history=True)[0].history["reward"]
    np.testing.assert_array_equal(rewards, expected.history["ref"])


def test_the_environment_takes_references_too(workdir):
    (workdir / "Mine.py").write_text(CELL)
    given = {"Optimizer": "Mine.py:Jitter", "decomposer": {"name": "Mine.py:halves", "pieces": 3}}
    for settings in (env_arguments(given), {key.lower(): each for key, each in given.items()}):
        result = run_episode(
            gym.make("CC-Custom", problem=box(), **settings, **QUICK), make_agent("round-robin"), 0
        )
        assert result.history["arm"][:4].tolist() == [0, 1, 2, 0]
        assert set(np.diff(result.history["evaluations"])) == {10}
    with pytest.raises(ValueError, match="optimizer has several values"):
        env_arguments({"optimizer": ["de", "pso"]})


def test_labels_read_well_and_only_sweeps_multiply():
    own, quarters = cell(), np.arange(1000).reshape(-1, 250)
    assert labels(optimizer=["PSO", {"name": "de", "mutation": [0.3, 0.7]}, own["Jitter"]]) == [
        "gain (optimizer=pso)",
        "gain (optimizer=de(mutation=0.3))",
        "gain (optimizer=de(mutation=0.7))",
        "gain (optimizer=Jitter)",
    ]
    assert labels(decomposer=quarters.tolist()) == labels(decomposer=list(quarters)) == ["gain"]
    assert labels(decomposer=[quarters.tolist(), quarters[::-1].tolist(), "ideal"]) == [
        "gain (decomposer=4 groups #1)",
        "gain (decomposer=4 groups #2)",
        "gain (decomposer=ideal)",
    ]
    assert labels([own["Walker"](2), {"name": own["Walker"], "start": [np.int64(3)]}]) == [
        "Walker (start=2)",
        "Walker (start=3)",
    ]
    members = ["SaNSDE", own["Jitter"](0.1)]
    assert labels(optimizer={"name": "portfolio", "members": members}) == ["gain"]
    assert labels(optimizer={"name": "portfolio", "members": [members, ["de"]]}) == [
        "gain (optimizer=portfolio(members=sansde+Jitter(Size=0.1)))",
        "gain (optimizer=portfolio(members=de))",
    ]
    assert labels([type("gain", (own["Walker"],), {}), "gain"]) == ["gain (own)", "gain"]
    old = "x (alpha=0.1, optimizer={'name': 'de', 'mutation': 0.7}, budget=5)"
    assert readable_label(old) == "x (alpha=0.1, optimizer=de(mutation=0.7), budget=5)"


def test_names_of_suites_and_of_problem_objects():
    sizes = {"cec2010": 17, "cec2013": 11, "cec2010-all": 20, "CEC2013-ALL": 15, "all": 35}
    assert {name: len(plan_study(name, "gain", 1, {}).problems) for name in sizes} == sizes
    problems = [box(), ccgym.get_problem("CEC2010-f4"), ccgym.get_problem("CEC2010-f4", 2)]
    found = plan_study(problems, "gain", 1, {}).problems
    assert list(found) == ["sphere", "CEC2010-f4", "CEC2010-f4 (instance 2)"]
    with pytest.raises(ValueError, match="Two problems are called 'custom'"):
        plan_study([box(lambda x: x[:, 0]), box(lambda x: x[:, 1])], "gain", 1, {})
    with pytest.raises(ValueError, match="is a built-in problem"):
        plan_study({"CEC2010-f4": box()}, "gain", 1, {})


def test_an_open_archive_and_a_folder_without_init_reach_the_workers(workdir, monkeypatch):
    (workdir / "loose").mkdir()
    (workdir / "loose/part.py").write_text("OFFSET = 2")
    monkeypatch.syspath_prepend(workdir)
    np.savez("table.npz", level=5)
    own = cell("import loose.part\nf = lambda x: 0 * x[:, 0] + table['level'] + loose.part.OFFSET")
    with np.load("table.npz") as own["table"]:
        study = {"problems": box(own["f"]), "agents": "gain", "runs": 1, "env": QUICK}
        assert [(run.error, run.best_fitness) for run in run_study(study, "out")] == [("", 7)]
        assert own["table"]["level"] == 5


def test_a_wrong_slice_or_folder_is_named(workdir):
    study = {"problems": {"box": box()}, "agents": "gain", "runs": 1, "env": QUICK}
    with pytest.raises(ValueError, match="Did you mean 'box'"):
        run_study(study, "out", problems=["bx"])
    (workdir / "taken").touch()
    with pytest.raises(FileExistsError, match="taken is a file"):
        run_study(study, "taken")


@pytest.mark.parametrize(
    ("name", "mend"),
    [
        ("net.pt", "write a class that loads them"),
        (str(ROOT / "examples/my_agent.py"), "my_agent.py:Greedy"),
        ("my_module.MyAgent", "my_module:MyAgent"),
        ("gain,ucb1", "--agent gain --agent ucb1"),
        (Path("missing.npz"), "There is no file missing.npz"),
    ],
)
def test_habits_get_their_own_mend(name, mend):
    with pytest.raises((ValueError, OSError)) as caught:
        make_agent(name)
    assert mend in str(caught.value)
    assert "Did you mean" not in str(caught.value)


@pytest.mark.parametrize(
    ("text", "mend"),
    [
        ('problems = "paper"\nagents = "gain"\nbudget = 1e5', r"budget .* move it under \[env\]"),
        ('problems = "paper"\nagents = "gain"\n[env]\nruns = 3', r"'runs' .* above \[env\]"),
        ('problems = "paper"\nagents = "gain"\nenv.optimizer = "My.py"', "My.py:MyOptimizer"),
        (None, "study 'papre'. Did you mean 'paper'"),
    ],
)
def test_mistakes_in_a_study_file(text, mend, workdir):
    (workdir / "s.toml").write_text(text or "")
    with pytest.raises(ValueError, match=mend):
        run_study("s.toml" if text else "papre", "out")


def test_an_error_names_the_agent_the_file_and_the_line(workdir):
    (workdir / "Mine.py").write_text(CELL.replace("arm + STRIDE", "np.zeros(1)[5]"))
    env = gym.make("CC-Custom", problem=box(), **QUICK)
    wanted = r"The agent X failed: IndexError: .* \(Mine.py, line 10, in following\)"
    with pytest.raises(ValueError, match=wanted), blaming("X"):
        run_episode(env.unwrapped, make_agent("Mine.py:Walker"), 0)


def test_a_script_that_exits_on_import_is_named(workdir):
    (workdir / "script.py").write_text("raise SystemExit(0)")
    with pytest.raises(ImportError, match=r"script\.py exits when it is imported"):
        make_agent("script.py:Agent")
