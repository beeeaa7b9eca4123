import json
import re
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from functools import partial
from pathlib import PurePosixPath, PureWindowsPath

import numpy as np
import pytest
from checkpointed_calls import ALL_CALLS, CALLS, bowl, call, constrained_call, interrupt
from helpers import DATA, Recorder, sphere
from small_calls import minimize

import ccgym
from ccgym.agents import make_agent
from ccgym.agents.selectors.rate import Rate
from ccgym.minimizing import calling
from ccgym.support.files import sqlite_address

INTERRUPTED = [name for name in CALLS if name not in ("finished", "killed")]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "run"


def never(x):
    raise AssertionError("The objective was called")


def outcome(result):
    return [result.fun, result.nfev, result.x.tolist()]


def execute(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement).fetchall()


def samples(version, tmp_path):
    return shutil.copytree(DATA / f"v{version}/checkpoints", tmp_path / "samples")


@pytest.mark.parametrize("name", CALLS)
def test_version_1_resumes_to_the_first_releases_result(name, tmp_path):
    folder, again = samples(1, tmp_path), Recorder(bowl)
    expected, path = json.loads((folder / "expected.json").read_text()), folder / f"{name}.sqlite"
    resumed, whole = Recorder(bowl), Recorder(bowl)
    assert outcome(call(name, resumed, checkpoint=path, seed=None)) == expected[name]
    assert outcome(call(name, again, checkpoint=path)) == expected[name]
    call(name, whole, agent=CALLS[name][1].get("agent", "gain"))
    assert 0 == len(again.batches) <= len(resumed.batches) < len(whole.batches)
    assert list(folder.glob(f"{name}.*")) == [path]


def test_version_1_names_both_causes_of_a_mismatch_and_gives_what_replayed(tmp_path):
    path = samples(1, tmp_path) / "finished.sqlite"
    with pytest.raises(ValueError, match=r"optimizer.*another processor") as caught:
        call("finished", checkpoint=path, optimizer="pso")
    assert caught.value.result.fun == bowl(caught.value.result.x)
    assert call("finished", never, checkpoint=path).success
    with pytest.raises(ValueError, match="values but no point"):
        ccgym.read_checkpoint(path)


@pytest.mark.filterwarnings("ignore:.*goes on from the stored best point")
@pytest.mark.parametrize(
    "sample",
    [f"v2/checkpoints/{name}" for name in ("in-step", "terms")]
    + [f"v2/replayable/{name}" for name in CALLS]
    + [f"v3/checkpoints/{name}" for name in ALL_CALLS]
    + [f"v4/checkpoints/{name}" for name in ("linear", "jac")],
)
def test_a_stored_run_resumes_whatever_has_become_of_the_optimisers(sample, tmp_path):
    folder, name = sample.rsplit("/", 1)
    path = shutil.copytree(DATA / folder, tmp_path / "samples") / f"{name}.sqlite"
    stored = ccgym.read_checkpoint(path)
    recorder = Recorder(bowl)
    result = call(name, recorder, checkpoint=path)
    assert 0 < stored.nfev <= result.nfev > 470
    assert result.fun <= stored.fun or result.maxcv < stored.maxcv
    calls_a_point = 3 if name == "terms" else 1
    assert len(recorder.batches) <= calls_a_point * (result.nfev - stored.nfev)
    assert ccgym.read_checkpoint(path).fun == result.fun


def test_version_2_goes_on_from_a_run_in_which_x0_had_no_head_start(tmp_path):
    path = shutil.copy(DATA / "v2/replayable/x0.sqlite", tmp_path)
    stored = ccgym.read_checkpoint(path)
    with pytest.warns(UserWarning, match="goes on from the stored best point"):
        result = call("x0", checkpoint=path, seed=None)
    assert stored.nfev < result.nfev == 500
    assert result.fun <= stored.fun


@pytest.mark.parametrize("name", ["settings", "methods"])
@pytest.mark.parametrize("release", ["v2/replayable", "v3/checkpoints"])
def test_the_papers_game_resumes_to_its_releases_result(release, name, tmp_path):
    folder = shutil.copytree(DATA / release, tmp_path / "samples")
    expected, path = json.loads((folder / "expected.json").read_text()), folder / f"{name}.sqlite"
    assert outcome(call(name, checkpoint=path, seed=None)) == expected[name]


@pytest.mark.parametrize("name", INTERRUPTED)
def test_a_run_resumes_to_the_same_result_and_repeats_no_call(name, path):
    interrupt(name, path)
    resumed, whole = Recorder(bowl), Recorder(bowl)
    assert outcome(call(name, resumed, checkpoint=path, seed=None)) == outcome(call(name, whole))
    assert len(resumed.batches) == len(whole.batches) - CALLS[name][0]
    assert list(path.parent.iterdir()) == [path]


def test_a_stopped_run_resumes_past_its_stop(path):
    options = {"checkpoint": path, "callback": lambda so_far: so_far.nit % 4 == 0}
    assert [call("finished", **options).nit for _ in range(2)] == [4, 8]


def test_a_killed_run_is_one_file(path):
    code = "from checkpointed_calls import *; interrupt('killed', sys.argv[1])"
    subprocess.run([sys.executable, "-c", code, path], cwd=DATA.parent, check=True)
    assert list(path.parent.iterdir()) == [path]
    recorder, saved = Recorder(bowl), ccgym.read_checkpoint(path).nfev
    assert outcome(call("killed", recorder, checkpoint=path)) == outcome(call("killed"))
    assert 0 < saved == 500 - len(recorder.batches)


def test_slow_calls_are_saved_one_by_one_and_can_be_read_meanwhile(path, monkeypatch):
    def objective(x):
        if values:
            stored = ccgym.read_checkpoint(path)
            assert (stored.nfev, stored.fun) == (len(values), min(values))
            assert bowl(stored.x) == stored.fun
            with pytest.raises(OSError, match="locked"):
                call("finished", checkpoint=path, budget=20)
        values.append(bowl(x))
        return values[-1]

    values = []
    monkeypatch.setattr(calling, "_PIECE_SECONDS", -1)
    assert call("finished", objective, checkpoint=path, budget=20).nfev == len(values) == 20


@pytest.mark.parametrize("name", ["in-decomposition", "in-step", "finished"])
def test_other_software_goes_on_from_the_best_point(name, path):
    interrupt(name, path)
    stored, recorder = ccgym.read_checkpoint(path), Recorder(bowl)
    execute(path, "UPDATE calls SET points_crc32 = 0 WHERE number = 2")
    execute(path, "UPDATE run SET software = json_set(software, '$.numpy', '1.0')")
    with pytest.warns(UserWarning, match=f"numpy was 1.0 and is {np.__version__}. It goes on"):
        result = call(name, recorder, checkpoint=path)
    assert result.nfev == stored.nfev + len(recorder.batches) == 500
    assert result.fun == bowl(result.x) <= stored.fun
    assert all(np.array_equal(batch[0], stored.x) for batch in recorder.batches[:1])
    assert f"went on from its best point after {stored.nfev} evaluations" in result.message
    assert [group.tolist() for group in result.groups] == [[0, 1], [2, 3, 4, 5]]
    assert ("decomposer" in result.shares) == (name == "in-decomposition")
    assert outcome(call(name, never, checkpoint=path)) == outcome(result)


def test_a_changed_agent_goes_on_too(path, monkeypatch):
    interrupt("in-step", path)
    monkeypatch.setattr(Rate, "act", lambda self, observation: 1)
    with pytest.warns(UserWarning, match="of the agent has changed"):
        assert call("in-step", checkpoint=path).shares["earlier runs"] == 200 / 500


@pytest.mark.parametrize(
    "other",
    [
        {"seed": 1},
        {"budget": 499},
        {"integrality": True},
        {"constraints": {"type": "eq", "fun": sum}},
        {"x0": [1] * 6},
        {"population": 7},
        {"generations": 3},
        {"separable_size": 3},
        {"optimizer": "pso"},
        {"optimizer": {"name": "portfolio", "members": ["lbfgs"]}},
        {"decomposer": [[0, 1, 2], [3, 4, 5]]},
        {"agent": "ucb1"},
        {"agent": make_agent("rate", exploration=0.5)},
    ],
    ids=lambda other: next(iter(other)),
)
def test_other_settings_are_refused(other, path):
    options = {"checkpoint": path, "agent": Rate(), "callback": lambda so_far: True}
    call("finished", **options)
    before = path.read_bytes()
    with pytest.raises(ValueError, match="belongs to a run with"):
        call("finished", never, **options | other)
    assert path.read_bytes() == before


def test_a_newer_or_foreign_file_is_refused(path):
    interrupt("in-step", path)
    execute(path, "PRAGMA user_version = 5")
    with pytest.raises(ValueError, match="format 5, newer"):
        call("finished", checkpoint=path)
    path.write_text("notes")
    with pytest.raises(ValueError, match="not a ccgym checkpoint"):
        call("finished", checkpoint=path)
    assert path.read_text() == "notes"


@pytest.mark.parametrize(
    ("path", "address"),
    [
        (PureWindowsPath(r"\\server\share\a b.sqlite"), "file:////server/share/a%20b.sqlite"),
        (PureWindowsPath(r"C:\runs\a?.sqlite"), "file:///C:/runs/a%3F.sqlite"),
        (PurePosixPath("/runs/100%#.sqlite"), "file:///runs/100%25%23.sqlite"),
    ],
)
def test_sqlite_gets_no_host(path, address):
    assert sqlite_address(path, "rw") == f"{address}?mode=rw"


@pytest.mark.parametrize("agent", ["evil.py:Agent", "evil:Agent", "evil.zip", "evil.npz", "mine"])
@pytest.mark.parametrize("version", [1, 2])
def test_a_file_never_chooses_code_to_run(agent, version, workdir):
    path = samples(version, workdir) / "in-step.sqlite"
    (workdir / "evil.py").write_text("open('ran', 'w')")
    execute(path, f"UPDATE run SET settings = json_set(settings, '$.agent', '{agent}')")
    with pytest.raises(ValueError, match="Pass it again as agent="):
        call("in-step", never, checkpoint=path)
    assert not (workdir / "ran").exists()


@pytest.mark.parametrize("name", ["finished", "terms"])
@pytest.mark.parametrize(("seconds", "modes"), [(1.0, {2}), (1e-6, {0, 2})])
def test_saves_wait_for_the_disk_unless_the_function_is_cheap(
    name, seconds, modes, path, monkeypatch
):
    """SQLite's `synchronous` is 2 for FULL and 0 for OFF."""
    clock, seen, connect = [0.0], set(), sqlite3.connect

    class Watched(sqlite3.Connection):
        def execute(self, statement, *values):
            if statement.startswith(("INSERT", "REPLACE")):
                seen.add(super().execute("PRAGMA synchronous").fetchone()[0])
                assert super().execute("PRAGMA fullfsync").fetchone()[0]
            return super().execute(statement, *values)

    def slow(x):
        clock[0] += seconds
        return bowl(x)

    monkeypatch.setattr("time.monotonic", lambda: clock[0])
    monkeypatch.setattr(sqlite3, "connect", partial(connect, factory=Watched))
    call(name, slow, checkpoint=path, budget=200)
    assert seen == modes


def test_statements_have_no_numbered_parameters(path, monkeypatch):
    """Python 3.12.1 takes those for named ones, and warns."""
    statements = []

    class Watched(sqlite3.Connection):
        def execute(self, statement, *values):
            statements.append(statement)
            return super().execute(statement, *values)

    monkeypatch.setattr(sqlite3, "connect", partial(sqlite3.connect, factory=Watched))
    call("finished", checkpoint=path, budget=100)
    assert any("progress" in statement for statement in statements)
    assert not re.search(r"\?\d", " ".join(statements))


@pytest.mark.filterwarnings("ignore:.*goes on from the stored best point")
def test_version_3_with_constraints_and_failed_calls(tmp_path):
    path, recorder = samples(3, tmp_path) / "constrained.sqlite", Recorder(bowl)
    stored, result = ccgym.read_checkpoint(path), constrained_call(recorder, checkpoint=path)
    assert (stored.nfev, stored.errors, stored.fun) == (100, 1, bowl(stored.x))
    assert "ZeroDivisionError" in stored.traceback
    assert (result.nfev, result.errors, len(recorder.batches)) == (300, 1, 200)
    assert result.x.sum() == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("budget", [2200, 4000])
def test_a_noisy_run_that_goes_on_never_ends_with_the_luckiest_value(tmp_path, budget):
    rng, values = np.random.default_rng(0), []

    def noisy(x):
        values.append(sphere(x) + rng.normal())
        return values[-1]

    minimize(noisy, budget=2000, checkpoint=tmp_path / "run")
    result = minimize(noisy, budget=budget, checkpoint=tmp_path / "run")
    assert result.fun > min(values[2000:]) + 0.5
    assert result.fun == ccgym.read_checkpoint(tmp_path / "run").fun


def test_a_gradient_takes_the_bytes_that_the_manual_says(tmp_path):
    options = {"jac": True, "budget": 500, "optimizer": "portfolio", "checkpoint": tmp_path / "run"}
    minimize(lambda x: (np.sum(x**4), 4 * x**3), [(-4, 5)] * 200, **options)
    assert (tmp_path / "run").stat().st_size < 1.3 * 500 * 8 * (200 + 2) + 30_000
