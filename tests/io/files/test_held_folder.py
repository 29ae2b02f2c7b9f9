"""One run at a time holds a result folder, and what a failed, stopped or killed run leaves there."""

import os
import shutil
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import fem
from fem.cli import main
from fem.io.files import staging
from fem.io.results.vtu import VtuWriter
from fem.post.recorder import Recorder
from tests.bar_job import contents, draw_stand_ins, names, record_of, write_job

pytestmark = pytest.mark.filterwarnings("ignore::fem.ModelWarning")
posix = pytest.mark.skipif(os.name != "posix", reason="it needs POSIX's signals")
SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


@pytest.fixture(autouse=True)
def earlier(tmp_path, monkeypatch):
    """o holds a result of 50 MPa, and job.toml gives 100 MPa."""
    monkeypatch.chdir(tmp_path)
    result = fem.read_job(write_job(force=5000, increments=2)).run(out="o", report=False).result
    write_job(increments=4)
    handlers = {number: signal.signal(number, signal.default_int_handler) for number in SIGNALS}
    yield result
    for number, handler in handlers.items():
        signal.signal(number, handler)


def solve(job="job.toml"):
    return main(["solve", job, "--out", "o", "--no-report"])


def peak(folder):
    return round(fem.Result.load(folder).peak().value, 6)


def after_calls(monkeypatch, owner, name, count, action):
    """Do `action` once the function has been called `count` times."""
    function, calls = getattr(owner, name), []

    def counted(*arguments, **options):
        value = function(*arguments, **options)
        calls.append(value)
        if len(calls) == count:
            action()
        return value

    monkeypatch.setattr(owner, name, counted)


def after_increments(monkeypatch, count, action):
    after_calls(monkeypatch, Recorder, "add", count, action)


def test_a_second_writer_is_refused_until_the_report_is_written(earlier, monkeypatch):
    refusals = []

    def intrude():
        with ThreadPoolExecutor(1) as other:
            refusals.append(other.submit(earlier.save, os.path.abspath("o")).exception())

    draw_stand_ins(monkeypatch)
    after_increments(monkeypatch, 1, intrude)
    after_calls(monkeypatch, fem.view.drawing, "page", 1, intrude)
    assert main(["solve", "job.toml", "--out", "o"]) == 0
    assert ["Another run of partfem" in str(refusal) for refusal in refusals] == [True, True]
    assert peak("o") == 100
    assert not [name for name in names("o") if name.startswith(".")]


def test_a_lock_and_a_scratch_folder_die_with_their_process():
    code = """
import pathlib, sys
from fem.io.files.holding import staged
with staged(pathlib.Path("o")) as scratch:
    (scratch / "result.vtu").write_text("half")
    print(flush=True)
    sys.stdin.read()
"""
    with subprocess.Popen([sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        assert solve() == 2
        staging.remove_abandoned_scratch(Path("o"))
        assert list(Path("o").glob(".partfem-*/new/result.vtu"))
        other.kill()
    Path("o/.partfem-k3_x9abc").mkdir()  # as the release leaves one
    Path("o/.partfem-k3_x9abc/result_0001.vtu").write_text("half")
    assert solve() == 0
    assert not [name for name in names("o") if name.startswith(".")]


@pytest.mark.parametrize("moves", range(1, 9))
def test_a_swap_that_was_killed_is_completed(moves, monkeypatch):
    new = fem.read_job(write_job(increments=2)).run().result
    after_calls(monkeypatch, staging, "move", moves, lambda: shutil.copytree("o", "killed"))
    new.save("o")
    staging.remove_abandoned_scratch(Path("killed"))
    assert peak("killed") == 100
    assert not list(Path("killed").glob(".partfem-*"))


@pytest.mark.parametrize(("old", "new"), [("young", "yung"), ("bar.inp", "rod.inp"), ("x = 0", "x = -5"), ("= 1", "")])
def test_a_slip_leaves_the_earlier_result_and_says_whose_it_is(old, new, capsys):
    before = contents("o")
    Path("job.toml").write_text(Path("job.toml").read_text().replace(old, new))
    assert solve() == 2
    assert "that of an earlier run" in capsys.readouterr().err
    assert contents("o") == before


@pytest.mark.parametrize("error", [fem.InputError("Too late."), fem.ConvergenceError("No."), MemoryError()])
def test_after_a_late_failure_the_earlier_result_is_out_of_sight_but_kept(error, monkeypatch, capsys):
    def fail(*_):
        raise error

    before = contents("o")
    with monkeypatch.context() as patch:
        patch.setattr(Recorder, "add", fail)
        assert solve() != 0
    assert "earlier run is kept in" in capsys.readouterr().err
    assert names("o") == [".partfem"]
    assert contents("o/.partfem/previous") == before
    with pytest.raises(fem.InputError, match="has not finished, or failed"):
        fem.Result.load("o")
    assert solve() == 0
    assert ".partfem" not in names("o")


@pytest.mark.parametrize("number", SIGNALS)
def test_a_signal_keeps_the_converged_increments(number, monkeypatch):
    for count in (3, 2):
        with monkeypatch.context() as patch:
            after_increments(patch, count, lambda: signal.raise_signal(number))
            after_calls(patch, VtuWriter, "write", 1, lambda: signal.raise_signal(number))  # as `timeout` repeats it
            assert solve() == 128 + number
        assert (record_of("o")["model"]["complete"], peak("o")) == (False, 25 * count)
    assert peak("o/.partfem/previous") == 50


@posix
def test_nohup_is_respected(monkeypatch):
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    after_increments(monkeypatch, 1, lambda: signal.raise_signal(signal.SIGHUP))
    assert solve() == 0


def test_a_script_without_a_study_keeps_its_increments_too(monkeypatch):
    Path("o.py").write_text("import fem\nresult = fem.read_job('job.toml').run().result\n")
    after_increments(monkeypatch, 3, lambda: signal.raise_signal(signal.SIGTERM))
    assert main(["run", "o.py", "--no-report"]) == 128 + signal.SIGTERM
    assert (record_of("results/o")["model"]["complete"], peak("results/o")) == (False, 75)


@pytest.mark.parametrize("number", SIGNALS)
def test_a_signal_during_the_writing_does_not_drop_the_solve(number, monkeypatch, capsys):
    after_calls(monkeypatch, VtuWriter, "write", 2, lambda: signal.raise_signal(number))
    assert solve() == 128 + number
    assert "The solve had finished" in capsys.readouterr().err
    assert (record_of("o")["model"]["complete"], peak("o")) == (True, 100)


def test_a_study_may_read_the_result_that_it_replaces():
    assert fem.Study("again", lambda _: fem.Result.load("o")).run(out="o", report=False).result.peak().value > 49
