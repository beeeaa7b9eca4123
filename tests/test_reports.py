import html
import re
import shutil
import subprocess

import numpy as np
import pytest
from helpers import DATA, ROOT

from ccgym.experiments import Run, load_results
from ccgym.experiments.reporting.figures import quartiles
from ccgym.experiments.storage.results_csv import write_csv

LABELS = ["=1+1", "<b>", "a_b&c", "$x", r"$\bad{$", "../x", "[red]|*", "_α"]


@pytest.fixture
def awkward_report(workdir, cli):
    runs = [
        Run(problem, label, seed, 10.0**index + seed / 10)
        for problem in ("../p", "CEC2010-f1")
        for index, label in enumerate(LABELS)
        for seed in range(8)
    ]
    write_csv(workdir / "runs.csv", runs)
    code, printed = cli("report", "runs.csv", "--out", "report")
    assert code == 0
    return printed, workdir / "report"


def test_labels_stay_text(awkward_report):
    printed, folder = awkward_report
    page = (folder / "report.html").read_text(encoding="utf-8")
    assert set(LABELS) <= {html.unescape(cell) for cell in re.findall(r"<th [^>]*>([^<]*)", page)}
    assert "<b>" not in page
    assert not re.search(r'(src|href)="(?!data:|#)', page)
    assert all(label in printed for label in LABELS)
    assert r"a\_b\&c & " in (folder / "report.tex").read_text(encoding="utf-8")
    markdown = (folder / "report.md").read_text(encoding="utf-8")
    assert r"| \<b\> | 8 | 2.00 | -0.88 | [-0.88, -0.88] | -0.88 | 2/0/0 |" in markdown


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_the_latex_compiles(awkward_report):
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "report.tex"]
    done = subprocess.run(command, cwd=awkward_report[1], capture_output=True)
    assert done.returncode == 0, done.stdout[-1000:]


def test_figures_take_any_label_and_stay_in_their_folder(workdir, cli):
    shutil.copy(ROOT / "examples/battery.py", workdir)
    (workdir / "sub").mkdir()
    (workdir / "sub/s.toml").write_text(
        "problems = ['../battery.py:problem']\nruns = 2\n"
        "agents = [{name = 'ns-ucb1', label = '_$\\bad{$', alpha = [0.1, 0.9]}]\n"
        "[env]\nbudget = 2000\ngenerations = 2\ndecomposer = {name = 'random', group_size = 250}"
    )
    assert cli("study", "sub/s.toml", "--out", "out", "--jobs", 1)[0] == 0
    assert cli("report", "out", "--out", "report")[0] == 0
    names = [re.sub(r"-[0-9a-f]{8}", "", path.name) for path in workdir.glob("report/figures/*")]
    stems = ["ablation", "convergence-battery-py-problem", "pulls-battery-py-problem"]
    assert sorted(names) == [f"{stem}.{kind}" for stem in stems for kind in ("pdf", "png")]


def test_quartiles_hold_each_value_until_the_next_step():
    runs = [
        {"evaluations": np.array([10, 30]), "best_fitness": np.array([8.0, 2]) * k}
        for k in (1, 2, 3)
    ]
    grid, bands = quartiles(runs, points=3)
    assert (grid.tolist(), bands.tolist()) == (
        [10, 20, 30],
        [[12, 12, 3], [16, 16, 4], [20, 20, 5]],
    )


def test_degenerate_results_are_reported_without_a_winner(workdir, cli):
    runs = [Run("p", agent, seed, 0.0) for agent in "ab" for seed in range(9)]
    runs += [
        Run("q", "a", 0, -1.0),
        Run("q", "b", 0, None, error="boom"),
        Run("q", "c", 0, float("inf")),
    ]
    write_csv(workdir / "runs.csv", runs)
    assert cli("report", "runs.csv", "--out", "out", "--reference", "A", "--reference", "c")[0] == 0
    markdown = (workdir / "out/report.md").read_text()
    assert "0/1/0 (1 ?)" in markdown
    assert "| b: boom | 1 |" in markdown
    assert "nan" not in markdown.lower()


def test_own_rows_meet_the_published_ones_only_under_the_same_settings(workdir, cli):
    def report(evaluations):
        write_csv(
            workdir / "own.csv", [Run("CEC2010-f9", "mine", s, 1.0, evaluations) for s in range(9)]
        )
        return cli("report", "own.csv", "--published")

    assert re.search(r"round-robin .* W\n", report(3_000_000)[1])
    assert report(6_000_000)[0] == report(None)[0] == 1
    assert "other settings than the published rows" in report(300_000)[1]


def test_folders_and_csvs_merge():
    stored = load_results(DATA / "v1/study")
    assert load_results(DATA / "v1/study/runs.csv", DATA / "v1/study") == stored
