"""Algorithms as contenders: in compare, in study files and on the command line."""

import json
import os
import re
import shutil
from contextlib import ExitStack, suppress
from functools import partial

import distributed
import gymnasium as gym
import numpy as np
import pytest
from helpers import DATA, sphere, words
from small_studies import TURNSTILE, spawn, stored_count, turnstile, wait_until

import ccgym
from ccgym.experiments import compare, load_results, report, run_study
from ccgym.experiments.algorithms.trial import draw_task

quick = partial(compare, runs=1, jobs=1, progress=False)
BOWL = ccgym.Problem(sphere, [-1.0] * 3, 1.0, vectorized=True)
SOURCE = f"""{TURNSTILE}
import numpy as np

def sampling(problem, rng, size=10):
    pass_turnstile()
    while True:
        problem(rng.uniform(problem.lower, problem.upper, (size, problem.dimension)))

def legacy(problem, rng):
    while True:
        problem(np.random.uniform(problem.lower, 1.001 * problem.upper))

def default_cma(problem, rng):
    import cma
    cma.fmin2(problem, np.zeros(problem.dimension), 1, dict(verbose=-9, CMA_diagonal=True))
"""
STUDY = """problems = "CEC2010-f12"
algorithms = [{name = "mine.py:sampling", size = [7, 50]}, "mine.py:legacy", "mine.py:default_cma"]
runs = %d
env.budget = 300
"""


def overruns(problem, rng):
    while True:
        problem(rng.uniform(problem.lower, problem.upper, (70, problem.dimension)))


def catches_exceptions(problem, rng):
    while True:
        with suppress(Exception):
            problem(rng.uniform(problem.lower, problem.upper))


def catches_everything(problem, rng):
    while True:
        try:
            while True:
                try:  # noqa: SIM105
                    problem(rng.uniform(problem.lower, problem.upper, (3, problem.dimension)))
                except:  # noqa: E722
                    pass
        except:  # noqa: E722
            pass


def stops_early(problem, rng):
    problem(rng.uniform(problem.lower, problem.upper, (123, problem.dimension)))
    return "what it returns is ignored"


def leaves_the_box(problem, rng):
    while True:
        problem(rng.normal(1, 1, problem.dimension))
        problem(rng.normal(1, 1, (5, problem.dimension)))


def test_an_outside_counter_agrees_with_the_report(workdir):
    def logged(x):
        with open("calls", "ab") as file:  # noqa: PTH123
            file.write(x.tobytes())
        return sphere(x - 2)  # lower outside the box than anywhere in it

    unruly = [overruns, catches_exceptions, catches_everything, stops_early, leaves_the_box]
    problem = ccgym.Problem(logged, [-1.0] * 3, 1.0)
    result = quick(problem, algorithms=unruly, budget=1000, out="out")
    rows = result.runs.set_index("agent").loc[[each.__name__ for each in unruly]]
    logs = np.split(np.fromfile("calls").reshape(-1, 3), [1000, 2000, 3000, 3123])
    assert rows.evaluations.tolist() == list(map(len, logs)) == [1000, 1000, 1000, 123, 1000]
    inside = [points[(abs(points) <= 1).all(axis=1)] for points in logs]
    assert rows.best_fitness.tolist() == [sphere(points - 2).min() for points in inside]
    strays = 1000 - len(inside[-1])
    assert rows.outside.tolist() == [0, 0, 0, 0, strays]
    assert sphere(logs[-1] - 2).min() < rows.best_fitness.iloc[-1]
    for shown in (result, report("out/runs.csv"), report(result.runs)):
        assert re.search(rf"Points outside the box.* leaves_the_box 1 of 1 {strays} ", words(shown))
    early = report("out", at=150).runs.set_index("agent").best_fitness
    assert early["overruns"] == sphere(logs[0][:150] - 2).min()
    assert early["stops_early"] == rows.best_fitness["stops_early"]


@pytest.fixture
def study(workdir):
    (workdir / "mine.py").write_text(SOURCE)

    def write(runs):
        (workdir / "study.toml").write_text(STUDY % runs)
        return "study.toml"

    return write


def rows(folder):
    runs = load_results(folder, history=True)
    assert runs == load_results(f"{folder}/runs.csv")
    assert not any(run.error for run in runs)
    return [(run, run.history["best_fitness"].tolist()) for run in runs]


def test_the_same_rows_with_one_worker_with_two_and_after_a_kill(study, workdir):
    file = study(runs=8)
    with turnstile(workdir), ExitStack() as stack:
        spawn(stack, "ccgym.experiments", "study", file, "--out", "killed", "--jobs", 1)
        wait_until(lambda: stored_count("killed") >= 3)
    assert stored_count("killed") < 32
    run_study(file, "killed", jobs=2)
    run_study(file, "calm", jobs=1)
    assert rows("killed") == rows("calm")
    assert len({run.best_fitness for run, _ in rows("calm")}) >= 24  # the two sizes draw alike


def test_the_same_rows_on_a_dask_worker_with_threads(study):
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=3, **loopback) as cluster:
        run_study(study(runs=2), "dask", scheduler=cluster.scheduler_address)
    run_study(study(runs=2), "local", jobs=1)
    assert rows("dask") == rows("local")


def test_a_folder_refuses_changed_code(study, workdir):
    run_study(study(runs=1), "out", jobs=1)
    (workdir / "mine.py").write_text(SOURCE.replace("1.001", "1.002"))
    with pytest.raises(ValueError, match="its file has changed"):
        run_study(study(runs=1), "out")
    quick(BOWL, algorithms={"mine": stops_early}, out="objects")
    with pytest.raises(ValueError, match="other settings for mine"):
        quick(BOWL, algorithms={"mine": overruns}, out="objects")


def test_the_sample_of_a_version_3_store_and_a_version_2_csv(workdir):
    sample = shutil.copytree(DATA / "v3/algorithms", workdir / "sample")
    stored = load_results(sample / "study", history=True)
    assert stored == load_results(sample / "study/runs.csv")
    assert [(run.agent, run.outside) for run in stored] == [("mine", 992), ("random", None)]
    assert [run.history["best_fitness"][-1] for run in stored] == [r.best_fitness for r in stored]
    extended = run_study(sample / "study.toml", sample / "study", jobs=1)
    assert (len(extended), extended[::2]) == (4, stored)


@pytest.mark.parametrize("version", ["v1", "v2"])
def test_an_older_folder_takes_an_algorithm(workdir, version):
    folder = shutil.copytree(DATA / version / "study", workdir / "old")
    old = load_results(folder)
    env = json.loads(old[0].env_settings)
    quick("CEC2010-f12", algorithms=stops_early, out=folder, **env)
    *kept, added = load_results(folder)
    assert (kept, added.evaluations, added.outside) == (old, 123, 0)


def test_the_command_line_sweeps_an_algorithm_beside_an_agent(study, cli):
    code, printed = cli(
        "compare", "CEC2010-f12", "--algorithm", "mine.py:sampling", "--agent", "ucb1",
        "--param", "SIZE=5", "--param", "size=9", "--env", "generations=2", "--env",
        "generations=3", "--budget", 9000, "--runs", 1, "--jobs", 1, "--out", "out",
    )  # fmt: skip
    assert code == 0, printed
    assert {run.agent: json.loads(run.env_settings) for run in load_results("out")} == {
        "mine.py:sampling (size=5)": {"budget": 9000},
        "mine.py:sampling (size=9)": {"budget": 9000},
        "ucb1 (generations=2)": {"budget": 9000, "generations": 2},
        "ucb1 (generations=3)": {"budget": 9000, "generations": 3},
    }
    alone = ("--algorithm", "mine.py:legacy", "--budget", 50, "--runs", 1, "--out", "alone")
    assert cli("compare", "CEC2010-f12", *alone)[0] == 0
    assert [run.agent for run in load_results("alone")] == ["mine.py:legacy"]


class Repeats:
    def __init__(self, times=1):
        self.times = times

    def __call__(self, problem, rng):
        problem(np.zeros((self.times, problem.dimension)))


def test_classes_instances_partials_and_built_in_names():
    algorithms = [{"name": Repeats, "times": 2}, Repeats(3), "Minimize", "l-bfgs-b", "mmes"]
    algorithms += ["sep-cma-es", partial(lambda problem, rng, x: problem([x] * 5), x=0)]
    bowl = ccgym.Problem(sphere, [-1.0] * 5, 2.0, vectorized=True)
    runs = quick(bowl, algorithms=algorithms, budget=900).runs.set_index("agent")
    assert runs.evaluations.drop("minimize").to_dict() == {
        "Repeats (times=2)": 2, "Repeats (times=3)": 3, "lambda (x=0)": 1,
        "L-BFGS-B": 900, "MMES": 900, "sep-CMA-ES": 900,
    }  # fmt: skip
    assert (runs.best_fitness < 1e-3).all()  # the best of 900 random points is near 0.3
    assert not runs.outside.any()


def test_a_run_without_a_result_fails_and_says_why():
    algorithms = {
        "idle": lambda problem, rng: None,
        "astray": lambda problem, rng: problem([[9, 0, 0]] * 2),
        "broken": lambda problem, rng: {}["key"],
        "dies": lambda problem, rng: os._exit(1),
    }
    with pytest.warns(UserWarning, match="4 of 4 runs failed"):
        errors = quick(BOWL, algorithms=algorithms).runs.set_index("agent").error
    assert errors["idle"] == "It never called the problem"
    assert errors["astray"].startswith("None of its 2 points lay inside the box")
    assert re.match(r"KeyError: 'key' \(.*test_algorithm_studies.py, line", errors["broken"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"algorithms": "minimise"}, "Did you mean 'minimize'"),
        ({"algorithms": "gain"}, "is an agent, not an algorithm"),
        ({"algorithms": ccgym.agents.make_agent("gain")}, "name it among the agents"),
        ({"algorithms": "mine.py"}, "as in mine.py:my_search"),
        ({"algorithms": 3}, "Each algorithm must be a name"),
        ({"algorithms": []}, "algorithms is empty"),
        ({"algorithms": lambda x: x}, r"f\(problem, rng, \*\*parameters\), but lambda takes \(x\)"),
        ({"algorithms": {"name": "mmes", "stepp": 1}}, "Did you mean 'step'"),
        ({"algorithms": {"a": overruns}, "agents": {"a": "gain"}}, "2 algorithms and agents have"),
        ({"algorithms": overruns, "budget": 0}, "budget must be an integer"),
        ({"algorithms": overruns, "instance": 1}, "Only the built-in problems have instances"),
        ({"algorithms": overruns, "at": 1234}, "no value at 1,234"),
    ],
)
def test_mistakes_are_named_before_any_run(workdir, arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        quick(BOWL, out="out", **arguments)
    assert not (workdir / "out").exists()


def test_a_setting_that_no_contender_heeds_gets_a_warning():
    with pytest.warns(UserWarning, match="Only agents are affected by population"):
        quick(BOWL, algorithms=stops_early, population=50)


@pytest.mark.parametrize(
    "settings", [{"instance": 2}, {"instance": "random", "budget_per_variable": [20, 30, 40]}]
)
def test_a_seed_means_the_same_task_as_for_an_agent(settings):
    env = gym.make("CC-CEC2010-f12", budget=35_000, **settings).unwrapped
    for seed in range(4):
        env.reset(seed=seed)
        problem, budget = draw_task("CEC2010-f12", seed, budget=35_000, **settings)
        assert (problem.instance, budget) == (env.instance, env.budget)


def test_an_algorithm_stands_beside_the_rows_of_either_game_and_the_literature():
    result = quick("CEC2013-f4", algorithms=stops_early, published=["rate", "ucb1"])
    assert result.summary.agent.tolist() == ["stops_early", "rate", "ucb1"]
    assert "convergence" in result.figures
    for options, rivals in [
        ({"published": "gain"}, {"gain", "gain (optimizer=portfolio)"}),
        ({"published": True, "at": 120_000}, {"rate", "learned-portfolio", "gain"}),
        ({"literature": True}, {"MOS", "SHADE-ILS"}),
    ]:
        assert rivals <= set(report(result, **options).summary.agent)


def test_published_rows_are_refused_on_another_instance():
    with pytest.raises(ValueError, match="on the official functions, and stops_early"):
        quick("CEC2013-f4", algorithms=stops_early, instance=1, published=["rate"])


@pytest.mark.skipif(not hasattr(os, "fork"), reason="there is no fork")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_pool_that_cannot_send_a_helper_is_told_of_one_that_can(workdir):
    (workdir / "pooled.py").write_text(
        "import multiprocessing, loky\n"
        "def halve(x):\n"
        "    return x / 2\n"
        "def refused(problem, rng):\n"
        "    with multiprocessing.get_context('fork').Pool(1) as pool:\n"
        "        problem(pool.map(halve, [problem.lower]))\n"
        "def mended(problem, rng):\n"
        "    with loky.get_reusable_executor(1) as pool:\n"
        "        problem(list(pool.map(halve, [problem.lower])))\n"
    )
    study = {"problems": ["CEC2010-f1"], "algorithms": ["pooled.py:refused", "pooled.py:mended"]}
    runs = run_study(study | {"runs": 1}, workdir / "out", jobs=1)
    mended, refused = sorted(runs, key=lambda run: run.agent)
    assert "Use loky.get_reusable_executor()" in refused.error
    assert (mended.error, mended.evaluations) == ("", 1)
