"""`score`, on small stand-ins for its problems and rows; and the rows that it ships with."""

import itertools
import re
from pathlib import Path

import numpy as np
import pytest
from helpers import ROOT, stepped, words

from ccgym.experiments import load_results, report, run_study, score
from ccgym.experiments.running.study import read_study
from ccgym.experiments.storage import published
from ccgym.problems.catalog import PROBLEM_SETS

SETTINGS = published.SCORE_SETTINGS


class InTurn:
    def reset(self, n_arms, rng):
        self.arms = iter(np.tile(np.arange(n_arms), 5000))

    def act(self, observation):
        return next(self.arms)

    def observe(self, arm, reward, info): ...


@pytest.fixture
def stand_ins(publisher, monkeypatch):
    """Two small problems for validation; and one for the test, with made-up rows."""
    monkeypatch.setitem(PROBLEM_SETS, "random-validation", ["Random-5002", "Random-5008"])
    monkeypatch.setitem(PROBLEM_SETS, "random-test", ["Random-5046"])
    rows = [stepped("Random-5046", a, 0, [1e30] * 10, env=SETTINGS) for a in ("rate", "other")]
    publisher.publish("score-test", rows)
    ladder = published.LADDERS["portfolio"]._replace(studies=("score-test",))
    monkeypatch.setitem(published.LADDERS, "portfolio", ladder)
    return publisher


def test_an_agent_that_plays_as_a_published_one_gets_its_scores(stand_ins, tmp_path):
    ladder = published.LADDERS["portfolio"]
    published.LADDERS["portfolio"] = ladder._replace(studies=("score-validation",))
    study = {"problems": "random-validation", "agents": ["rate", "round-robin"], "runs": 2}
    run_study(study | {"env": SETTINGS}, folder := tmp_path / "score-validation", jobs=1)
    stand_ins.rows([folder])
    stand_ins.curves("score-validation", folder)

    result = score(InTurn, validation=True, jobs=1, progress=False)
    summary = result.summary.set_index("agent")
    assert summary.index.tolist() == ["InTurn", "rate", "round-robin"]
    assert summary.loc["InTurn"].equals(summary.loc["round-robin"])
    whole = report(folder).summary.set_index("agent")
    assert summary.anytime["rate"] == whole.anytime["rate"] < whole.anytime["round-robin"]

    mine = summary.loc["InTurn"]
    row = (
        f"InTurn * 2 {mine.anytime:.2f} {mine.anytime_lead:+.2f} {mine.final:.2f} {mine.lead:+.2f}"
    )
    assert words(result).index("rate 2") < words(result).index(row)
    labels = [each.get_text() for each in result.figures["ladder"].axes[0].get_yticklabels()]
    assert labels == ["rate", "InTurn *", "round-robin"]
    assert result._repr_html_().count("<table") == 1
    assert "longer budget" not in result._repr_html_()


def test_the_papers_ladder_meets_the_same_seeds_of_the_published_rows(monkeypatch):
    monkeypatch.setitem(PROBLEM_SETS, "paper", ["CEC2010-f7"])
    monkeypatch.setitem(published.LADDERS, "paper", published.LADDERS["paper"]._replace(runs=1))
    summary = score({"mine": "gain"}, game="Paper", jobs=1, progress=False).summary
    finals = summary.set_index("agent").final
    assert set(finals.index) == {
        "mine", "random", "ns-ucb1-tuned", "gain", "best fixed row", "stock PPO", "learned",
        "ceiling",
    }  # fmt: skip
    assert finals["mine"] == finals["gain"] < finals["random"]
    assert finals["ceiling"] == pytest.approx(finals["gain"], abs=0.1)  # it is another run
    with pytest.raises(ValueError, match="no validation problems"):
        score("gain", game="paper", validation=True)


@pytest.mark.parametrize("game", published.LADDERS)
def test_every_rung_of_a_ladder_has_every_run(game):
    ladder = published.LADDERS[game]
    sets = ["paper"] if game == "paper" else published.SCORE_STUDIES
    problems = [problem for name in sets for problem in PROBLEM_SETS[name]]
    rungs = {row.agent for row in ladder.rows()}
    assert rungs > {*ladder.agents, "stock PPO", "ceiling"}
    assert sorted(row.key for row in ladder.rows() if not row.error) == sorted(
        itertools.product(problems, rungs, range(ladder.runs))
    )


def test_the_knapsack_of_hindsight_takes_a_poor_step_for_the_good_one_after_it(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts/measure")
    from hindsight_ceiling import least_forgone

    gains = [[4.0, 3.0, 2.0], [0.0, 8.0]]
    assert [least_forgone(gains, steps) for steps in range(6)] == [17, 13, 9, 5, 2, 0]


def test_the_command_plays_the_test_problems_and_fails_with_an_agent(stand_ins, workdir, cli):
    (workdir / "a.py").write_text(
        "class A:\n    def reset(self, n, rng): pass\n    def observe(self, *_): pass\n"
        "    def act(self, observation): return {}['gain']\n"
    )
    command = "score rate a.py:A --param exploration=0.2 --jobs 1 --out o"
    code, printed = cli(*command.split())
    assert (code, "Error: 2 of 4 runs failed" in printed) == (1, True)
    assert re.search(r"rate \(exploration=0.2\) \* +2 +-?\d", printed)
    assert re.search(r"other +1 +30.00 +\+0.00 +30.00 +\+0.00", printed)
    assert {(run.problem, run.seed) for run in load_results("o")} == {
        ("Random-5046", seed) for seed in (0, 1)
    }


def test_an_agent_that_never_plays_is_an_error_that_names_the_cause(stand_ins):
    class Silent(InTurn):
        def act(self, observation): ...

    with (
        pytest.warns(UserWarning, match="failed"),
        pytest.raises(ValueError, match=r"2 of 2 runs.*got None"),
    ):
        score(Silent, jobs=1, progress=False)
    with pytest.raises(TypeError, match=r"needs observation\. An agent is a class"):
        score(lambda observation: 0)


@pytest.mark.parametrize(
    ("agent", "env", "options", "message"),
    [
        (
            "mine",
            {"budget_per_variable": 300},
            {},
            "optimizer=portfolio and budget_per_variable=500",
        ),
        ("mine", {"population": 20}, {}, "other settings than the published rows"),
        ("mine", {}, {"at": 6000}, "cannot be cut short"),
        ("mine", {}, {"published": "othr"}, "Did you mean 'other'"),
        ("other", {}, {"published": "other"}, "have the published label 'other'"),
    ],
)
def test_an_unfair_match_on_generated_problems_is_refused(stand_ins, agent, env, options, message):
    run = stepped("Random-5046", agent, 0, [1] * 10, env=SETTINGS | env)
    with pytest.raises(ValueError, match=message):
        report([run], **{"published": True} | options)


def test_any_reward_meets_the_published_rows_that_it_names(stand_ins):
    run = stepped("Random-5046", "mine", 0, [1] * 10, env=SETTINGS | {"reward": "anytime"})
    assert report([run], published="other").summary.agent.tolist() == ["mine", "other"]


@pytest.mark.parametrize(("problems", "name"), published.SCORE_STUDIES.items())
def test_the_shipped_rows_are_their_studys_and_each_has_a_score(problems, name, monkeypatch):
    monkeypatch.setattr("ccgym.experiments.running.study._try_settings", lambda *_: None)  # slow
    study, rows = read_study(Path(name)), published.published_runs(name, history=True)
    assert list(study.problems) == PROBLEM_SETS[problems]
    assert study.runs >= published.LADDERS["portfolio"].runs
    assert all(each.env == SETTINGS for each in study.contenders)
    assert {(*row.key, row.agent_settings, row.env_settings) for row in rows} == {
        (problem, each.label, seed, each.agent_settings, each.env_settings)
        for problem in study.problems
        for each in study.contenders
        for seed in range(study.runs)
    }
    assert all(row.history["best_fitness"][-1] == row.best_fitness for row in rows)
    assert report(rows).runs.anytime.notna().all()
