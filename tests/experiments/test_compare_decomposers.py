import math

import numpy as np
import pytest
from helpers import DATA, sphere, words

import ccgym
from ccgym.decomposition import Decomposition
from ccgym.experiments import compare, compare_decomposers, load_results, report
from ccgym.experiments.storage.results_csv import read_decompositions

CHAIN = ccgym.SumOfTerms([(sphere, [0, 1]), (sphere, [1, 2]), (sphere, [3])], [-1] * 4, 2)


def first_two(problem, probes=3):
    problem(np.tile(problem.lower, (probes, 1)))
    return Decomposition([[0, 1]], separable=range(2, problem.dimension))


def shuffled(problem, rng):
    return Decomposition(np.array_split(rng.permutation(problem.dimension), 2))


def broken(problem):
    raise ValueError("no luck")


def test_the_tables_of_a_case_worked_by_hand(tmp_path):
    result = compare_decomposers({"chain": CHAIN}, [first_two, "ideal"], jobs=1)
    assert result.by_problem.iloc[:, 2:].to_numpy() == pytest.approx(
        np.array([[3, 1, 2, 2, 1, 1 / 2, 1, 5 / 6], [0, 1, 1, 2, 1, 1, 3 / 4, 5 / 6]])
    )
    assert "chain 50.0 / 100 / 83.3 100 / 75.0 / 83.3" in words(result)
    assert "chain 2 + 1 1 + 2 1 + 1" in words(result)
    result.save(tmp_path)
    assert r"chain & 50.0 / 100 / 83.3" in (tmp_path / "tables/accuracy.tex").read_text()


def test_only_a_random_one_runs_for_each_seed_and_a_folder_resumes(tmp_path):
    def run(runs, jobs):
        methods = [shuffled, {"name": first_two, "probes": [1, 2]}]
        return compare_decomposers("Random-1", methods, runs=runs, out=tmp_path, jobs=jobs).runs

    first, second = run(2, 1), run(3, 2)
    assert second["decomposer"].value_counts().tolist() == [3, 1, 1]
    assert second["evaluations"].tolist() == [0, 0, 0, 1, 2]
    assert second["interacting"][:3].nunique() == 3
    assert second[second["seed"] < 2].reset_index(drop=True).equals(first)
    stored = read_decompositions(tmp_path / "decompositions.csv")
    assert [(run.key, run.details) for run in stored] == [
        (run.key, run.details) for run in load_results(tmp_path)
    ]
    with pytest.raises(ValueError, match="Repeat compare_decomposers"):
        report(tmp_path)


def test_a_black_box_has_a_cost_but_no_accuracy_and_a_failure_is_shown():
    box = ccgym.Problem(sphere, [-1] * 4, 2)
    with pytest.warns(UserWarning, match="no luck"):
        result = compare_decomposers({"box": box}, [first_two, broken], jobs=1)
    (row,) = result.by_problem.itertuples()
    assert (row.evaluations, math.isnan(row.overall)) == (3, True)
    assert "no luck" in words(result)


def test_published_rows_stand_beside_the_users_and_repeat():
    result = compare_decomposers("CEC2010-f4", first_two, published=["erdg", "rdg3"], jobs=1)
    assert "first_two *" in words(result)
    again = compare_decomposers("CEC2010-f4", ["erdg", "rdg3"], jobs=1)
    assert again.by_problem.equals(result.by_problem[1:].reset_index(drop=True))
    assert len(compare_decomposers("aob", published="erdg").runs) == 24
    with pytest.raises(ValueError, match="only on the official functions"):
        compare_decomposers("CEC2010-f4", first_two, published=True, instance=1)


def test_the_sample_of_the_csv_opens_and_a_newer_one_is_refused(tmp_path):
    sample = DATA / "v1/decompositions.csv"
    (run,) = read_decompositions(sample)
    assert (run.key, run.details["groups"]) == (("CEC2010-f4", "erdg", 0), 1)
    (tmp_path / "new.csv").write_text(sample.read_text().replace(",1\n", ",2\n"))
    with pytest.raises(ValueError, match="newer"):
        read_decompositions(tmp_path / "new.csv")


def test_the_command(workdir, cli):
    options = "--decomposer", "random", "--param", "group_size=100", "--out", "a", "--jobs", 1
    code, printed = cli("compare-decomposers", "CEC2010-f9", *options, "--dimension", 200)
    assert (code, "CEC2010-f9 (D=200)" in printed) == (0, True)
    assert (workdir / "a/tables/accuracy.tex").exists()


def test_each_dimension_is_a_problem_and_the_figure_shows_the_medians():
    result = compare(
        "CEC2010-f9", "gain", algorithms="CSO", dimension=[200, 1000], budget=3e4, runs=1, jobs=1
    )
    rows = result.by_problem.set_index(["agent", "problem"])["median"]
    lines = result.figures["dimension"].axes[0].lines
    for line, method in zip(lines, ("CSO", "gain"), strict=True):
        expected = rows[method][["CEC2010-f9 (D=200)", "CEC2010-f9"]].tolist()
        assert (list(line.get_xdata()), list(line.get_ydata())) == ([200, 1000], expected)


def test_in_a_comparison_a_decomposer_runs_once_unless_it_takes_rng(tmp_path):
    def counted(problem):
        with (tmp_path / "calls").open("a") as file:
            file.write("x")
        return first_two(problem)

    def run(decomposer, runs):
        options = {"budget": 2000, "generations": 2, "runs": runs, "jobs": 1}
        return compare("Random-1", "gain", decomposer=decomposer, **options).runs

    run(counted, 1)
    once = len((tmp_path / "calls").read_text())
    run(counted, 4)
    assert len((tmp_path / "calls").read_text()) == 2 * once
    assert run(shuffled, 2).equals(run(shuffled, 2))


def test_the_accuracy_is_drawn_against_the_dimension():
    result = compare_decomposers("CEC2010-f9", "random", dimension=[200, 500], jobs=1)
    (line,) = result.figures["dimension-accuracy"].axes[0].lines
    assert list(line.get_xdata()) == [200, 500]
    assert list(line.get_ydata()) == result.by_problem["overall"].tolist()
