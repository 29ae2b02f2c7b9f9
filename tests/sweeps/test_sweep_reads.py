"""A sweep's case covers every file that it reads."""

import os
from pathlib import Path

import pytest

import fem
from fem.core.child import call_apart
from fem.core.reads import recording_accesses
from tests.bar_job import write_job
from tests.sweeps.test_sweep import formula  # noqa: F401

FATIGUE = '[fatigue]\nlimit = 200\ncorrection = "none"\ncases = ["pull"]\nhistory = "HISTORY"\n'
# No name of a file is spelled out, so only the worker can notice them.
SCRIPT = """
import os, pathlib, fem
def solve(p):
    near = pathlib.Path("near" + ".csv")
    factor = float(near.read_text()) if near.is_file() else 1
    factor *= float(pathlib.Path(os.environ["FAR"]).read_text())
    factor *= 10 if os.path.exists("later" + ".csv") else 1
    return fem.Outcome(fem.Result.load(os.environ["RESULT"]), quantities={"factor": fem.Quantity(factor)})
study = fem.Study("reader", solve, [fem.Parameter("d", 1.0)])
"""


@pytest.fixture(autouse=True)
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_history_travels_to_the_worker():
    Path("loads.csv").write_text("pull\n1\n-1\n")
    job = write_job(more=FATIGUE.replace("HISTORY", "loads.csv"))
    swept = fem.sweep(job, {"fatigue.limit": [200]}, out="s", report=False)
    assert swept.column("fatigue_safety") == pytest.approx([2])  # 200 MPa against an amplitude of 100 MPa


@pytest.mark.parametrize("name", ["loads.csv", "loads.txt", "loads"])
@pytest.mark.parametrize("spelled", [str, os.path.abspath])
@pytest.mark.parametrize("table", [FATIGUE, '[[probes]]\nof_a_later_version = { tables = [1, "HISTORY"] }\n'])
def test_a_case_is_solved_again_when_a_file_of_any_key_changes(formula, name, spelled, table):  # noqa: F811
    job = write_job(more=table.replace("HISTORY", Path(spelled(name)).as_posix()))
    for text, solves in ((b"1", 1), (b"1", 1), (b"4", 2)):
        Path(name).write_bytes(text)
        fem.sweep(job, {"materials.young": [1]}, out="s", report=False)
        assert len(formula.orders) == solves
        assert text in formula.orders[-1]["files"].values()


def test_a_varied_name_brings_its_file(formula):  # noqa: F811
    for name in ("a.csv", "b.csv"):
        Path(name).write_text(name)
    fem.sweep(write_job(more=FATIGUE), {"fatigue.history": "a.csv,b.csv"}, out="s", report=False)
    sent = [{b"a.csv", b"b.csv"} & set(order["files"].values()) for order in formula.orders]
    assert sent == [{b"a.csv"}, {b"b.csv"}]


def test_files_that_nothing_names_are_sent_and_counted(tmp_path, monkeypatch):
    def swept():
        return fem.sweep("reader.py", {"d": [1]}, out="s", report=False).cases[0]

    Path("reader.py").write_text(SCRIPT)
    Path("near.csv").write_text("2")
    Path("far.log").write_text("3")
    monkeypatch.setenv("FAR", str(tmp_path / "far.log"))
    monkeypatch.setenv("RESULT", str(Path(__file__).parents[1] / "samples" / "format_1"))
    assert swept().quantities["factor"]["value"] == 6

    monkeypatch.setattr("fem.sweeps.cluster.Cluster.start", lambda *_: 1 / 0)
    for name in ("near.csv", "far.log", "later.csv"):
        assert swept().resumed
        before = Path(name).read_text() if Path(name).exists() else None
        Path(name).write_text("5")
        with pytest.raises(ZeroDivisionError):  # it sets out to solve again
            swept()
        if before:
            Path(name).write_text(before)


def test_what_a_child_reads_is_recorded():
    Path("part.step").write_text("")
    with recording_accesses() as accesses:
        call_apart(fem.InputError("It crashed."), Path.read_bytes, Path("part.step"))
    assert accesses.has_read(Path("part.step"))
