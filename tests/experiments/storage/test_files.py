"""Study files and results CSVs, as people and spreadsheets write them."""

import pandas as pd
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from ccgym.agents.registry import built_in_name
from ccgym.experiments import Run, load_results
from ccgym.experiments.running.study import read_study
from ccgym.experiments.storage.results_csv import write_csv

STUDY = """problems = ["CEC2010-f12"]
agents = ["ucb1", {name = "ns-ucb1", alpha = [0.1, 0.7], label = "é"}]
runs = 2
[env]
budget = 2_000_000
reward = "log"
"""
CSV = """problem,agent,seed,best_fitness,evaluations
CEC2010-f1,ucb1,0,1.5e-3,3000000
CEC2010-f1,Müller,1,1234.5,3000000
"""
RUNS = [
    Run("CEC2010-f1", "ucb1", 0, 0.0015, 3_000_000),
    Run("CEC2010-f1", "Müller", 1, 1234.5, 3_000_000),
]


@pytest.mark.parametrize(
    "variant",
    [
        STUDY.encode("utf-8-sig"),
        STUDY.encode("utf-16"),
        STUDY.encode("utf-16-be"),
        STUDY.replace("= 2\n", '= "2"\n').replace("2_000_000", '"2e6"'),
        STUDY.replace("\n", "\r\n"),
        STUDY.upper().replace("É", "é"),
        STUDY.replace("2_000_000", "2e6").replace('"CEC', '"cc-cec').replace('"ucb1"', '"UCBSPCC"'),
    ],
)
def test_variants_of_a_study_file(write, variant):
    study = read_study(write(variant))
    assert study == read_study(write(STUDY))
    assert [each.label for each in study.contenders] == ["ucb1", "é (alpha=0.1)", "é (alpha=0.7)"]


def test_a_quoted_format_version_is_that_version(write):
    assert read_study(write('format_version = "1"\n' + STUDY)) == read_study(write(STUDY))


def test_sweeps_multiply(write):
    study = read_study(write(STUDY + "population = [50, 100]"))
    assert len(study.contenders) == 6
    assert study.contenders[2].label == "é (alpha=0.1, population=50)"
    assert study.contenders[3].env == {"budget": 2_000_000, "reward": "log"}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("runs", "rnus", "Did you mean 'runs'"),
        ("budget", "budgte", "Did you mean 'budget'"),
        ('"ucb1"', '"ubc1"', "Did you mean 'ucb1'"),
        ("f12", "f21", "Unknown problem 'CEC2010-f21'"),
        ("0.7", "7", "alpha must be"),
        ("[0.1, 0.7]", "[]", "empty list"),
        ('"ucb1"', '"ucb1", "UCB"', "2 agents have the label 'ucb1'"),
        ("runs = 2", "runs = 400_000", "1,000,000 runs; this one has 1,200,000"),
        ("runs = 2", "runs = 2\nRuns = 3", "given twice"),
        ("runs = 2", "format_version = 2", "format 2, newer"),
        ("runs = 2", "format_version = 0", "format_version must be an integer of at least 1"),
        ("runs = 2", "#" * 1_000_000, "may have 1,000,000"),
        ("2_000_000", "500", "too small"),
        ('"log"', "“log”", "straight quotes"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_study_file_runs_nothing(write, cli, tmp_path, old, new, message):
    code, printed = cli("study", write(STUDY.replace(old, new)), "--out", tmp_path / "out")
    assert code == 1
    assert message in printed
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "variant",
    [
        CSV,
        CSV.encode("utf-8-sig"),
        CSV.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CSV.replace(",", ";").replace(".", ","),
        "sep=;\n" + CSV.replace(",", ";").replace("1234.5", "1.234,5").replace("1.5", "1,5"),
        "Results, final,,,\n\n" + CSV.replace("\nCEC", "\n,,,,\n\nCEC"),
        CSV.replace("problem,agent,seed,best_fitness", "Problem, AGENT ,Seed,Best Fitness"),
        CSV.replace("1234.5", '"1,234.50"').replace("3000000", '"3,000,000"'),
        CSV.replace("3000000", "3.00E+06").replace(",1,", ",1.0,").replace("CEC", "cec"),
        CSV.replace("ucb1", "UCBSPCC") + CSV,
    ],
)
def test_variants_of_a_results_csv(write, variant):
    assert load_results(write(variant)) == RUNS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            "problem;agent;seed;best_fitness\np;a;0;1,234\n",
            "line 2: best_fitness '1,234' is ambiguous",
        ),
        ("problem;agent;seed;best_fitness\np;a;0;1,5\np;a;1;2.5\n", "line 3: best_fitness '2.5'"),
        (CSV.replace("1234.5", "1234,5"), "line 3: 6 cells under 5 columns"),
        (CSV.replace("1234.5", "big"), "line 3: best_fitness 'big' is not a number"),
        (CSV.replace(",1,", ",1.5,"), "seed '1.5' is not a whole number"),
        (CSV.replace("best_fitness", "score"), "no header that names its results"),
        (CSV + "CEC2010-f1,ucb1,0,7,3000000\n", "two results for seed 0"),
        ("problem,agent,seed,best_fitness,format_version\np,a,0,1,3\n", "format 3, newer"),
        (b"PK\3\4\0\0\x81", "no workbook"),
        (b"\x89PNG\0\0\x81", "not text"),
    ],
)
def test_a_doubtful_csv_is_refused_with_its_cause(write, content, message):
    with pytest.raises(ValueError, match=message):
        load_results(write(content))


def test_a_legacy_code_page_is_read_with_a_warning(write):
    with pytest.warns(UserWarning, match="Windows-1252. If line 3 .*Müller"):
        assert load_results(write(CSV.encode("cp1252"))) == RUNS
    with pytest.warns(UserWarning, match="Windows-1252. If line 2"):
        assert read_study(write(STUDY.encode("cp1252"))) == read_study(write(STUDY))


def test_another_code_page_can_be_named(write):
    path = write(CSV.replace("Müller", "Иванов").encode("cp1251"))
    assert load_results(path, encoding="cp1251")[1].agent == "Иванов"


labels = st.sampled_from(["=1+1", "'=1", "-", "@x", "#1", "a,b", '"q"', "../x"]) | st.text(
    min_size=1
)


@pytest.mark.filterwarnings("ignore:.*name their suite")
@given(labels.filter(lambda text: text.isprintable() and text == text.strip()), st.floats(-1e308))
@example("NSUT", 1.0)
def test_any_label_and_value_read_back_unchanged(tmp_path_factory, label, value):
    # Only a study's rows keep another spelling of a built-in agent; rows from elsewhere get ours.
    settings = ('{"name": "mine"}', "{}") if built_in_name(label) else ()
    runs = [Run(label, label, 0, value, 1, *settings)]
    path = tmp_path_factory.getbasetemp() / "labels.csv"
    write_csv(path, runs)
    assert load_results(path) == runs
    assert pd.read_csv(path, dtype=str, keep_default_na=False)["agent"][0][0] not in "=+-@"
