import re

import gymnasium as gym
import pandas as pd
import pytest
from helpers import ROOT

import ccgym
from ccgym.agents import make_agent, run_episode
from ccgym.agents.registry import BUILT_IN_AGENTS
from ccgym.decomposition.registry import DECOMPOSERS
from ccgym.optimizers.registry import OPTIMIZER_NAMES

COMMANDS = ["list", "run", "compare", "score", "study", "report", "train", "bench"]


def test_list(cli):
    printed = cli("list")[1]
    assert re.search(r"CEC2010-f12 +35 +10 +500  yes", printed)
    assert all(f"\n{name}" in printed for name in BUILT_IN_AGENTS)
    assert {*DECOMPOSERS, *OPTIMIZER_NAMES} <= set(re.split(r"[,\s]+", printed))


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_shows_no_python_types_and_no_cut_summary(cli, command):
    code, printed = cli(*command.split(), "-h")
    assert (code, printed) == cli(*command.split(), "--help")
    assert code == 0
    assert not re.search(r"list\[|Path|[a-z,]\.\.\.$", printed.partition("\n\n")[2], re.MULTILINE)


def test_version(cli):
    assert cli("--version") == (0, f"ccgym {ccgym.__version__}\n")


def test_run_names_the_agent_file_and_line_of_an_error(cli, workdir):
    (workdir / "a.py").write_text(
        "class A:\n    def reset(self, n, rng): pass\n    def observe(self, *_): pass\n"
        "    def act(self, observation): return {}['gain']\n"
    )
    code, printed = cli("run", "CEC2010-f12", "--agent", "a.py:A")
    assert code == 1
    assert re.search(r"a.py:A failed: KeyError: 'gain' \(a.py, line 4", printed)


def test_a_repeated_option_is_not_dropped_in_silence(cli):
    printed = cli("run", "CEC2010-f12", "--budget", 3e4, "--agent", "gain", "--agent", "ucb1")[1]
    assert "--agent is repeated; only the last counts" in printed


def test_compare_sweeps_repeated_keys_over_several_problems(cli, workdir):
    command = (
        "compare CEC2010-f12 CEC2010-f7 --agent NSU --agent random --budget 3e4 --runs 1 --jobs 1 "
        "--param alpha=0.2 --param ALPHA=0.1 --env population=20 --env population=10 --out o"
    )
    code, printed = cli(*command.split())
    assert code == 0, printed
    variants = ["ns-ucb1 (alpha=0.1, ", "ns-ucb1 (alpha=0.2, ", "random ("]
    labels = [f"{variant}population={size})" for variant in variants for size in (10, 20)]
    assert pd.read_csv("o/runs.csv").agent.tolist() == labels * 2
    assert (workdir / "o/convergence.png").exists()


def test_study_counts_every_run_in_its_folder(cli, workdir):
    (workdir / "s.toml").write_text(
        "problems = 'CEC2010-f12'\nagents = 'random'\nruns = 3\n[env]\nbudget = 3e4"
    )
    assert "2 runs are in" in cli("study", "s.toml", "--out", "o", "--seeds", "0-1", "--jobs", 1)[1]
    assert (
        "3 runs are in" in cli("study", "s.toml", "--out", "o", "--seeds", "2", "--workers", 1)[1]
    )


def test_run_equals_run_episode(cli, workdir):
    options = ("--agent", "NSU", "--param", "alpha=0.2", "--env", "population=20", "--seed", 3)
    printed = cli("run", "cc-cec2010-f12", "--budget", "2e5", *options)[1]
    env = gym.make("CC-CEC2010-f12", budget=200_000, population=20)
    expected = run_episode(env, make_agent("ns-ucb1", alpha=0.2), 3).best_fitness
    assert printed.endswith(f"best_fitness {expected!r}\n")
    assert not list(workdir.iterdir())


def test_compare_ranks_the_agents_beside_the_paper_and_saves_one_plot(cli, workdir):
    code, printed = cli(
        "compare", "CEC2010-f12", "--agent", "BasicCC", "--agent", "NSUT", "--runs", 2, "--jobs", 1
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
    assert "runs, done in" in printed.splitlines()[-1]
    report = printed[printed.index("Final fitness") : printed.index(".png")]
    assert cli(*command)[1].endswith(f"{report}.png\n")  # from the store


def test_compare_runs_only_the_new_agent_against_the_published_rows(cli, workdir):
    agent = f"{ROOT}/examples/my_agent.py:Greedy"
    printed = cli(
        "compare",
        "CEC2010-f12",
        "--agent",
        agent,
        "--published",
        "--runs",
        2,
        "--out",
        "o",
        "--jobs",
        1,
    )[1]
    assert re.search(r"round-robin .* too few runs", printed)
    assert "each method needs 4 runs" in " ".join(printed.split())
    rivals = BUILT_IN_AGENTS.keys() - {"rate", "learned-portfolio"}
    assert all(f"\n{name} " in printed for name in rivals)
    assert len((workdir / "o/runs.csv").read_text().splitlines()) == 3


def test_bench_prints_ratios_and_shares(cli):
    table = cli("bench", "CEC2010-f1", "CEC2013-f1", "--seconds", 0, "--markdown")[1]
    assert len(re.findall(r"\| Geometric mean \| [\d.]+ \| [\d.]+ \| \d+ \|", table)) == 2
    shares = re.findall(r"(-?[\d.]+)%", cli("bench", "CEC2013-f7", "--profile")[1])
    assert (len(shares), sum(map(float, shares))) == (7, pytest.approx(100, abs=0.4))


def test_bench_times_calls_of_any_suite_and_the_counting(cli):
    table = cli("bench", "CEC2013-f12", "AOB-E1", "--calls", "--seconds", 0, "--markdown")[1]
    assert len(re.findall(r"\| Geometric mean \| [\d.]+ \| [\d.]+ \|", table)) == 2
    assert len(re.findall(r"\| is (?:no better than the|a new) best \| -?[\d.]+ \|", table)) == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run CEC2010-f12 --agent ucb2", "Did you mean"),
        ("run CEC2010-f12 --env populaton=9", "Did you mean 'population'"),
        ("run CEC2010-f12 --param alpha", "Expected KEY=VALUE"),
        ("run CEC2010-f12 --seed -1", "seed must be"),
        ("run CEC2010-f12 --agent nowhere:A", "Cannot import 'nowhere'"),
        ("run CEC2010-f12 --agent nowhere.py:A", "no file nowhere.py"),
        ("run CEC2010-f12 --env optimizer=de --env optimizer=pso", "optimizer is given twice"),
        ("run CEC2010-f12 --env budget=1e5 --budget 2e5", "budget is given twice"),
        ("compare CEC2010-f12 --agent NSU --param alhpa=0.1", "Did you mean 'alpha'"),
        ("compare CEC2010-f12 --agent NSU --param gain.x=1", "Unknown agent in --param 'gain'"),
        ("compare CEC2010-f12 --env runs=3", "Unknown setting 'runs'"),
        ("compare CEC2010-f12 --published --at 123456", "only at multiples of 60,000"),
        ("compare CEC2010-f12 --at 0", "at must be"),
        ("compare CEC2010-f12 --literature", "CEC'2013 and AOB"),
        ("compare CEC2013-f4 --literature --env instance=1", "official functions"),
        ("run CEC2010-f12 --agent nowhere.npz", "nowhere.npz"),
        ("run math:pi", "must be ccgym.Problem"),
        ("compare CEC2010-f12 --budget 1e5 --published", "other settings"),
        ("compare CEC2010-f3 --published", "no published rows"),
        ("compare CEC2010-f12 --plot a.bmp", "format of --plot"),
        ("compare CEC2010-f12 --reference gian", "Did you mean 'gain'"),
        ("study papr --out o", "Did you mean 'paper'"),
        ("study paper --out o --seeds 4-1", "Seeds must look like"),
        ("train CEC2010-f1 --out o --env optimizer=portfolio", "write --optimizer portfolio"),
        ("report nowhere", "no file or folder"),
        ("train CEC2010-f1 --out o --algorithm dqn --policy per-arm", "DQN has no per-arm"),
    ],
)
def test_bad_input_ends_in_a_message(cli, workdir, arguments, message):
    code, printed = cli(*arguments.split())
    assert (code, printed[:7]) == (1, "Error: ")
    assert message in printed
    assert "Path(" not in printed
    assert not list(workdir.iterdir())


def test_run_names_the_line_at_which_a_decomposer_fails(cli, workdir):
    (workdir / "faulty.py").write_text("def split(problem):\n    return problem - 1\n")
    code, printed = cli("run", "CEC2010-f1", "--env", "decomposer=faulty.py:split")
    assert code == 1
    assert re.search(r"The episode of .* failed: .*faulty\.py\D+2", printed, re.DOTALL)


@pytest.mark.parametrize("name", ["algs.py:es", "MMES"])
def test_run_sends_an_algorithm_to_compare(workdir, cli, name):
    (workdir / "algs.py").write_text("def es(problem, rng, sigma=0.1): ...")
    code, printed = cli("run", "CEC2010-f1", "--agent", name)
    assert (code, f"ccgym compare PROBLEM --algorithm {name}" in printed) == (1, True)
