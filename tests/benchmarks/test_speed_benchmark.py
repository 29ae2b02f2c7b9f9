"""The harness of benchmarks/speed. Nothing here depends on how long anything takes."""

import json
import os
import sys
from dataclasses import asdict

import numpy as np
import pytest

from benchmarks.speed.cases import CASES
from benchmarks.speed.command import main
from benchmarks.speed.judging import judged
from benchmarks.speed.measuring import Measurement, answer_file
from benchmarks.speed.process import timed

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")


def store(folder, program, seconds, answer=1.0, **more):
    found = Measurement("1", seconds, [1.3], [{"solving": 0.5}], **more)
    (folder / f"{program}.json").write_text(json.dumps(asdict(found)))
    np.save(answer_file(folder, program), np.full((2, 3), answer))


def test_ratios_come_from_medians_and_answers_are_compared(tmp_path):
    store(tmp_path, "partfem", [9, 2, 1])
    store(tmp_path, "fenicsx", [4], answer=1.01)
    store(tmp_path, "scikit-fem", [0.1], failure="no answer")
    store(tmp_path, "calculix-direct", [10], stopped=True)
    store(tmp_path, "calculix-iterative", [12], answer=1.0001)
    entry = judged(CASES["shaft-400k"], tmp_path, 6)
    reached = [(target["reached"].split(";")[0], target["met"]) for target in entry["targets"]]
    assert reached == [("2.00 (fenicsx)", False), ("over 5.00 (calculix-direct)", True), ("1.30 GB", False)]
    assert [entry["programs"][name]["agrees"] for name in ("fenicsx", "calculix-iterative")] == [False, True]


def test_a_target_is_not_met_while_a_peer_is_missing(tmp_path):
    store(tmp_path, "partfem", [1])
    store(tmp_path, "scikit-fem", [50])
    assert judged(CASES["shaft-100k"], tmp_path, 6)["targets"][0]["met"] is None


def test_a_process_is_stopped_at_the_limit(tmp_path):
    assert timed([sys.executable, "-c", "while True: pass"], tmp_path, os.environ, tmp_path / "log", 0.1).status is None


@pytest.mark.slow
def test_a_small_case_agrees_with_scikit_fem(tmp_path):
    options = ["--scale", "0.002", "--repeat", "1", "--folder", str(tmp_path)]
    assert main(["thin-vessel", *options, "--peers", "scikit-fem"]) == 0
    entry = json.loads((tmp_path / "speed-at-0.002.json").read_text())["cases"]["thin-vessel"]
    assert entry["programs"]["scikit-fem"]["agrees"]
    assert entry["phases"]["solving"] > 0


def test_bad_input_is_refused(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("NGSOLVE_PYTHON", str(tmp_path / "none"))
    for arguments in (["shaft"], ["--repeat", "0"], ["--peers", "ngsolve-bddc"]):
        assert main(["--folder", str(tmp_path), *arguments]) == 2
    assert "NGSOLVE_PYTHON" in capsys.readouterr().err
