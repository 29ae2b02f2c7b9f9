"""Sweeps on real workers: the local cluster, and a scheduler and workers that the tests start on loopback."""

import json
import os
import runpy
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from functools import partial

import psutil
import pytest

import fem
from fem.sweeps import cluster
from fem.sweeps.worker import cores
from tests.sweeps.test_sweep import SAMPLE, rows_of

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the tests send signals")

MODULE = """
import os, signal, time
from pathlib import Path
import fem

def solve(p):
    if p.fate == "crash":
        os.kill(os.getpid(), signal.SIGSEGV)
    if p.fate == "kill":
        os.kill(os.getppid(), signal.SIGKILL)
    if p.fate in ("kill", "hang"):
        Path(os.environ["SOLVING"]).write_text(str(os.getpid()))
        time.sleep(300)
    import numba
    result = fem.read_job("cube.toml").run().result
    return fem.Outcome(result, quantities={"threads": fem.Quantity(numba.get_num_threads())})
"""
SCRIPT = 'import fem, fates\nstudy = fem.Study("fates", fates.solve, [fem.Parameter("fate", "fine")])'


def until(condition):
    for _ in range(1200):
        with suppress(OSError, ValueError):
            if found := condition():
                return found
        time.sleep(0.1)
    raise AssertionError("It never happened.")


def ended(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.fixture
def project(tmp_path, monkeypatch):
    shutil.copytree(SAMPLE, folder := tmp_path / "project", ignore=shutil.ignore_patterns("swept"))
    (folder / "fates.py").write_text(MODULE)
    (folder / "study.py").write_text(SCRIPT)
    monkeypatch.chdir(folder)
    monkeypatch.syspath_prepend(folder)
    monkeypatch.setenv("SOLVING", str(tmp_path / "solving"))
    yield folder
    sys.modules.pop("fates", None)


@pytest.fixture
def remote(tmp_path, project):
    """The address of a scheduler with two workers, each in a folder of its own, which nothing restarts."""
    started = []

    def start(*arguments):
        (folder := tmp_path / f"machine_{len(started)}").mkdir()
        quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        command = [sys.executable, "-m", "dask", *arguments, *quiet]
        environment = {**os.environ, "TMPDIR": str(folder)}
        started.append(subprocess.Popen(command, cwd=folder, env=environment, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0", "--scheduler-file", str(tmp_path / "scheduler.json"))
        address = until(lambda: json.loads((tmp_path / "scheduler.json").read_text())["address"])
        for _ in range(2):
            start("worker", address, "--no-nanny", "--nthreads", "1")
        yield address
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_locally_a_crash_costs_one_case_and_ctrl_c_keeps_the_finished(project, tmp_path):
    command = [sys.executable, "-m", "fem", "sweep", "study.py", "--vary", "fate=fine,crash,hang", "--workers", "2"]
    command += ["--out", "out", "--no-report"]
    heed_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a shell's background job ignores it
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=heed_ctrl_c) as sweep:
        try:
            solving = until(lambda: len(rows_of("out")) == 2 and int((tmp_path / "solving").read_text()))
            listening = {found.laddr.ip for found in psutil.Process(sweep.pid).net_connections()}
        finally:
            sweep.send_signal(signal.SIGINT)
        said = sweep.communicate()[1]
    assert listening == {"127.0.0.1"}
    assert sweep.returncode == 130 and "resume" in said and "Traceback" not in said
    assert until(lambda: ended(solving))
    fine, crashed = rows_of("out")
    assert (fine["status"], int(fine["threads"])) == ("done", max(cores() // 2, 1))
    assert crashed["status"] == "failed" and "SIGSEGV" in crashed["reason"]
    assert fem.sweep("study.py", {"fate": ["fine"]}, out="out", report=False).cases[0].resumed


@pytest.mark.slow
def test_a_cluster_needs_no_shared_disk_and_a_killed_worker_costs_one_case(project, remote, tmp_path, monkeypatch):
    study, solve = runpy.run_path("study.py")["study"], cluster.Cluster.solve

    def without_the_disk(self, orders):
        """The user's files are gone while the workers solve."""
        hidden = {path: path.read_bytes() for path in project.glob("*.*")}
        for path in hidden:
            path.unlink()
        yield from solve(self, orders)
        for path, data in hidden.items():
            path.write_bytes(data)

    monkeypatch.setattr(cluster.Cluster, "solve", without_the_disk)
    options = {"scheduler": remote, "report": False}
    fixed = {"materials.1.young": "100 GPa", "part.file": project / "cube.inp"}
    job = fem.sweep("cube.toml", {"loads.1.value": ["1 kbar", "5 kg"]}, fixed=fixed, **options)
    assert job.column("shortening")[0] == pytest.approx(-0.01)
    assert fem.Result.load(job.cases[0].folder).peak("von_mises").value == pytest.approx(100)
    assert "'kg' is not a unit" in job.cases[1].reason and "machine_" not in job.cases[1].reason

    killed, fine = fem.sweep(study, {"fate": ["kill", "fine"]}, **options).cases
    assert "was lost" in killed.reason
    assert fine.quantities["threads"]["value"] == 1
    assert until(lambda: not list(tmp_path.glob("machine_*/partfem-*")))

    monkeypatch.setattr(cluster, "PATIENCE", 1.0)
    killed, left = fem.sweep("study.py", {"fate": ["kill", "crash"]}, **options).cases
    assert "was lost" in killed.reason and "No worker came" in left.reason
