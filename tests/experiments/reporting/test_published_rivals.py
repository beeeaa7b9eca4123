"""Reports that set a user's runs beside the published rows and curves."""

import re
import tomllib

import numpy as np
import pytest
from helpers import DATA, stepped, words

from ccgym.experiments import Run, compare, load_results, report
from ccgym.experiments.running.study import SHIPPED_STUDIES
from ccgym.experiments.storage import published
from ccgym.experiments.storage.curves import GRID, curve_of, read_curves, write_curves
from ccgym.experiments.storage.results_csv import write_csv
from ccgym.experiments.storage.store import STORE_NAME, open_store


def test_own_rows_meet_the_published_ones_only_under_the_same_settings(workdir, cli):
    def against(evaluations):
        write_csv(
            workdir / "own.csv", [Run("CEC2010-f9", "mine", s, 1.0, evaluations) for s in range(9)]
        )
        return cli("report", "own.csv", "--published")

    assert re.search(r"round-robin .* worse\n", against(3_000_000)[1])
    assert against(6_000_000)[0] == against(None)[0] == 1
    assert "other settings than the published rows" in against(300_000)[1]


@pytest.mark.parametrize(
    ("game", "count"), [("paper", 28 * 4 * 5), ("portfolio", 15 * (2 * 25 + 8 * 5) + 20 * 2 * 5)]
)
def test_the_published_curves_end_on_their_rows(game, count):
    runs = [run for run in published.published_runs(game, history=True) if run.history]
    assert len(runs) == len(read_curves(published.curves_file(game))) == count
    for run in runs:
        assert run.history["best_fitness"][-1] == run.best_fitness
        assert {120_000, 600_000, 3_000_000} <= set(run.history["evaluations"])


def test_a_published_curve_starts_with_its_runs_first_step():
    options = {"runs": 1, "jobs": 1, "progress": False}
    (run,) = compare("CEC2010-f12", "gain", **options).given
    curve = read_curves(published.curves_file("paper"))[run.key]
    ends, fitness = run.history["evaluations"], run.history["best_fitness"]
    assert ends[0] <= curve["evaluations"][0] < ends[0] + 6000 < 60_000
    assert curve["best_fitness"].tolist() == [fitness[ends <= n][-1] for n in curve["evaluations"]]


def test_curves_are_versioned_and_their_sample_opens(tmp_path):
    runs = load_results(DATA / "v1/study", history=True)
    write_curves(tmp_path / "new.npz", {run.key: curve_of(run) for run in runs})
    new, old = (read_curves(f)[runs[1].key] for f in (tmp_path / "new.npz", DATA / "v1/curves.npz"))
    assert new["evaluations"].tolist() == GRID[runs[1].history["evaluations"][0] <= GRID].tolist()
    assert new["best_fitness"][-1] == runs[1].best_fitness
    assert old["evaluations"].tolist() == [
        count
        for count in range(20_000, 3_000_001, 20_000)
        if not (count % 60_000 and count % 100_000)
    ]
    assert set(old["best_fitness"]) == {runs[1].best_fitness}
    np.savez(tmp_path / "new.npz", format_version=2)
    with pytest.raises(ValueError, match="format 2, newer"):
        read_curves(tmp_path / "new.npz")


def test_the_users_method_leads_the_published_ones_at_any_moment():
    runs = [stepped("CEC2010-f12", "mine", seed, [1e9] * 50) for seed in range(5)]
    final, early = report(runs, published=True), report(runs, published=True, at=6e5)
    assert final.summary.agent[0] == early.summary.agent[0] == "mine"
    files = [SHIPPED_STUDIES / f"{study}.toml" for study in ("paper", "selectors", "rivals")]
    planned = [name for file in files for name in tomllib.loads(file.read_text("utf-8"))["agents"]]
    assert sorted(final.summary.agent) == sorted(["mine", *planned])
    assert early.by_problem.runs.tolist() == [5] * 5
    assert ("Paper" in words(final), "Paper" in words(early)) == (True, False)
    legend = [text.get_text() for text in final.figures["convergence"].legends[0].get_texts()]
    assert (legend[0], len(legend)) == ("mine *  (n=5)", 5)
    assert '<th scope="row" class="own">mine *</th>' in final._repr_html_()


def playing(optimizer, agent="mine", problem="CEC2013-f4", curve=(3, 2, 1)):
    env = {"optimizer": optimizer} if optimizer else {}
    return stepped(problem, agent, 0, list(curve), env=env)


@pytest.mark.parametrize(
    "optimizer", ["portfolio", {"name": "portfolio", "members": ["de"]}, "lbfgs"]
)
def test_the_portfolio_game_meets_its_own_published_rows(optimizer):
    result = report([playing(optimizer)], published=True, at=2e6)
    runs = result.by_problem.set_index("agent").runs
    assert "lead" in result.figures  # the members' rows are no ablation of the user's
    assert (len(runs), runs["learned-portfolio"], runs["ns-ucb1-tuned"]) == (11, 25, 5)


def test_an_optimiser_without_published_rows_is_refused_with_the_mend():
    with pytest.raises(ValueError, match=r"rows: optimizer=de\. .*portfolio, .*lbfgs.*Leave out"):
        compare("CEC2013-f4", "gain", optimizer="de", published=True)


@pytest.mark.parametrize(
    ("optimizer", "names", "runs"),
    [
        ("portfolio", ["rate"], {"rate": 25}),
        ("portfolio", "gain", {"gain": 5}),
        (None, ("Gain", "rate", "gain"), {"gain": 25, "rate": 25}),
        (None, [], {}),
    ],
)
def test_only_the_named_agents_join_and_the_users_game_comes_first(optimizer, names, runs):
    result = report([playing(optimizer)], published=names)
    assert result.by_problem.set_index("agent").runs.to_dict() == {"mine": 1} | runs


@pytest.mark.parametrize(
    ("run", "options", "message"),
    [
        (playing(None), {"published": ["rat"]}, "agent 'rat'. Did you mean 'rate'"),
        (playing(None, "gain"), {"published": ["gain"]}, "give them another"),
        (playing(None), {"published": ["thompson"], "at": 6e5}, "thompson have no curves"),
        (playing(None, problem="CEC2010-f3"), {"published": ["gain"]}, "no published rows of gain"),
    ],
)
def test_a_named_agent_never_goes_missing_in_silence(run, options, message):
    with pytest.raises(ValueError, match=message):
        report([run], **options)


def test_the_command_line_names_published_agents(workdir, cli):
    write_csv(workdir / "own.csv", [playing(None)])
    code, printed = cli("report", "own.csv", "--published-only", "gain,ucb1")
    assert (code, re.findall(r"^(\S+).* 25 ", printed, re.MULTILINE)[:2]) == (0, ["gain", "ucb1"])
    assert "round-robin" not in printed


def test_a_short_run_meets_the_published_ones_at_its_end():
    options = {"runs": 1, "workers": 1, "progress": False, "published": ["gain"]}
    result = compare("CEC2010-f12", {"mine": "gain"}, budget=120_000, at=120_000, **options)
    curve = read_curves(published.curves_file("paper"))["CEC2010-f12", "gain", 0]
    (theirs,) = result.runs.query("agent == 'gain' and seed == 0").best_fitness
    assert [theirs] == curve["best_fitness"][curve["evaluations"] == 120_000].tolist()
    assert "On CEC2010-f12, the published runs had a longer budget" in words(result)


@pytest.mark.parametrize(("budget", "at"), [(120_000, None), (120_000, 6e5), (6_000_000, 6e6)])
def test_unequal_evaluations_at_the_moment_of_judging_are_refused(budget, at):
    with pytest.raises(ValueError, match=f"it has {budget:,}. Give it their budget, or set `at`"):
        compare("CEC2010-f12", "gain", budget=budget, at=at, published=True)


@pytest.mark.parametrize("rivals", ["published", "literature"])
def test_3000_evaluations_a_variable_fall_short_only_where_groups_overlap(rivals):
    runs = [
        Run(
            f"CEC2013-f{number}", "mine", 0, 1.0, 3000 * size, "{}", '{"budget_per_variable": 3000}'
        )
        for number, size in [(11, 1000), (13, 905)]
    ]
    assert "On CEC2013-f13, the published runs had a longer" in words(
        report(runs, **{rivals: True})
    )
    assert "longer budget" not in words(report(runs[:1], **{rivals: True}))


@pytest.mark.parametrize("env", [{}, {"budget_per_variable": 3000}])
def test_a_run_that_was_cut_short_is_not_read_back_as_a_whole_one(tmp_path, env):
    result = report([stepped("CEC2013-f4", "mine", 0, range(99, 0, -1), env=env)], at=120_000)
    result.save(tmp_path, figures=False)
    result.runs.to_csv(tmp_path / "cut.csv", index=False)
    for source in (result.runs, tmp_path / "cut.csv", tmp_path / "ioh"):
        for rivals in ({"literature": True}, {"published": "rate"}):
            with pytest.raises(ValueError, match="it has 120,000"):
                report(source, **rivals)
    again = report(result.runs, at=120_000, published="rate")
    assert again.by_problem["mean"][0] == 97


def test_a_folders_first_method_is_the_first_by_label(tmp_path):
    with open_store(tmp_path / STORE_NAME, create=True) as store:
        for label in ("mine", "baseline"):
            store.add(Run("CEC2013-f4", label, 0, 1.0, 3_000_000))
    verdicts = report(tmp_path, literature=True).by_problem.set_index("agent").verdict
    assert verdicts["baseline"] == "reference"


def test_jobs_and_workers_are_one_setting():
    with pytest.raises(ValueError, match="jobs=1 and workers=2"):
        compare("CEC2010-f12", jobs=1, workers=2)
    with pytest.raises(ValueError, match="at least 1"):
        compare("CEC2010-f12", "gain", workers=0)


def test_an_agent_of_both_games_keeps_the_rows_of_both():
    result = report([playing(None, "a"), playing("portfolio", "b")], published=True)
    runs = result.by_problem.set_index("agent").runs
    assert (runs["gain"], runs["gain (optimizer=portfolio)"]) == (25, 5)


@pytest.mark.parametrize(
    ("optimizer", "problem", "lead"),
    [("portfolio", "Random-7", -2), ("portfolio", "own", -14), (None, "CEC2013-f4", -14)],
)
def test_only_the_portfolio_on_our_problems_counts_tiny_values_as_0(optimizer, problem, lead):
    runs = [playing(optimizer, a, problem, (3, 2, f)) for a, f in [("a", 1e-20), ("b", 1e-6)]]
    result = report(runs, reference="a")
    assert result.summary.set_index("agent").lead["b"] == pytest.approx(lead)
    assert ("counts as 0" in words(result)) == (lead == -2)
    lowest = min(min(line.get_ydata()) for line in result.figures["convergence"].axes[0].lines)
    assert lowest == pytest.approx(10.0 ** (lead - 6), abs=0, rel=1e-9)


def test_a_folder_has_the_reference_that_its_comparison_had(workdir):
    rivals = {"published": ["ns-ucb1-tuned"], "at": 60_000}

    def references(*agents):
        options = {"runs": 1, "budget": 60_000, "jobs": 1, "out": "study", "progress": False}
        compared = compare("CEC2013-f1", agents, **options, **rivals)
        return *compared.terms.references, *report("study", **rivals).terms.references

    assert references("ucb1", "gain") == ("ucb1", "ucb1")
    assert references("cbcc1") == ("cbcc1", "ucb1")  # an addition leaves the folder's order
    assert references("gain", "ucb1", "cbcc1") == ("gain", "gain")
    assert [run.agent for run in load_results("study")] == ["cbcc1", "gain", "ucb1"]
