import re

import gymnasium as gym
import pytest
from helpers import ROOT

from ccgym.agents import make_agent, run_episode
from ccgym.agents.catalog import BUILT_IN_AGENTS


def test_list(cli):
    printed = cli("list")[1]
    assert re.search(r"CEC2010-f12 +35 +10 +500  yes", printed)
    assert all(f"\n{name}" in printed for name in BUILT_IN_AGENTS)


def test_run_equals_run_episode(cli, workdir):
    options = ("--agent", "NSU", "--param", "alpha=0.2", "--env", "population=20", "--seed", 3)
    printed = cli("run", "cc-cec2010-f12", "--budget", "2e5", *options)[1]
    env = gym.make("CC-CEC2010-f12", budget=200_000, population=20)
    expected = run_episode(env, make_agent("ns-ucb1", alpha=0.2), 3).best_fitness
    assert printed.endswith(f"best_fitness {expected!r}\n")
    assert not list(workdir.iterdir())


def test_compare_ranks_the_agents_beside_the_paper_and_saves_one_plot(cli, workdir):
    code, printed = cli(
        "compare", "CEC2010-f12", "--agent", "BasicCC", "--agent", "NSUT", "--runs", 3
    )
    assert code == 0
    assert re.search(
        r"ns-ucb1-tuned +1 +\S+ +1.54e\+00 .*\nround-robin +2 +\S+ +5.30e\+03", printed
    )
    assert [path.name for path in workdir.iterdir()] == ["convergence-CEC2010-f12.png"]


def test_compare_shows_no_paper_figures_under_other_settings(cli, workdir):
    command = ("compare", "CEC2010-f12", "--budget", 5e4, "--runs", 1, "--out", "kept", "--jobs", 1)
    code, printed = cli(*command)
    assert (code, "Paper" in printed, "learned" in printed) == (0, False, True)
    assert cli(*command)[1].endswith(printed[printed.index("Final fitness") :])  # from the store


def test_compare_runs_only_the_new_agent_against_the_published_rows(cli, workdir):
    agent = f"{ROOT}/examples/my_agent.py:Greedy"
    printed = cli(
        "compare", "CEC2010-f12", "--agent", agent, "--published", "--runs", 2, "--out", "o"
    )[1]
    assert all(f"\n{name} " in printed for name in BUILT_IN_AGENTS)
    assert len((workdir / "o/runs.csv").read_text().splitlines()) == 3


def test_bench_prints_ratios_and_shares(cli):
    table = cli("bench", "CEC2010-f1", "CEC2013-f1", "--seconds", 0, "--markdown")[1]
    assert len(re.findall(r"\| Geometric mean \| [\d.]+ \| [\d.]+ \| \d+ \|", table)) == 2
    shares = re.findall(r"(-?[\d.]+)%", cli("bench", "CEC2013-f7", "--profile")[1])
    assert (len(shares), sum(map(float, shares))) == (7, pytest.approx(100, abs=0.4))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run CEC2010-f12 --agent ucb2", "Did you mean"),
        ("run CEC2010-f12 --env populaton=9", "Did you mean 'population'"),
        ("run CEC2010-f12 --param alpha", "Expected KEY=VALUE"),
        ("run CEC2010-f12 --seed -1", "seed must be"),
        ("run CEC2010-f12 --agent nowhere:A", "Cannot import 'nowhere'"),
        ("run CEC2010-f12 --agent nowhere.py:A", "no file nowhere.py"),
        ("run math:pi", "must be ccgym.Problem"),
        ("compare CEC2010-f12 --budget 1e5 --published", "other settings"),
        ("compare CEC2010-f3 --published", "no published rows"),
        ("compare CEC2010-f12 --plot a.bmp", "format of --plot"),
        ("compare CEC2010-f12 --reference gian", "Did you mean 'gain'"),
        ("study papr --out o", "Did you mean 'paper'"),
        ("study paper --out o --seeds 4-1", "Seeds must look like"),
        ("report nowhere", "no file or folder"),
        ("train CEC2010-f1 --out o --algorithm dqn --policy per-arm", "DQN has no per-arm"),
    ],
)
def test_bad_input_ends_in_a_message(cli, workdir, arguments, message):
    code, printed = cli(*arguments.split())
    assert (code, printed[:7]) == (1, "Error: ")
    assert message in printed
    assert not list(workdir.iterdir())
