"""Tables, resuming and sizing. A formula stands in for the workers, which test_sweep_cluster.py tests."""

import csv
import json
import math
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import fem
from fem.cli import main
from fem.sweeps.cluster import Cluster
from fem.sweeps.search import narrow

SAMPLE = Path(__file__).parents[1] / "samples" / "sweep_1"
SCRIPT = """
import fem
parameters = [fem.Parameter("d", 10.0, "mm"), fem.Parameter("force", 1000.0, "N"), fem.Parameter("tag", "a")]
study = fem.Study("rod", None, parameters, title="<b>Rod</b>")
"""


def rows_of(folder):
    with Path(folder, "sweep.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


class Formula:
    """Answers with stress = force/d^2. `orders` are what it was asked, and `extra` is added to the stress's record."""

    def __init__(self):
        self.orders, self.extra, self.failing, self.checks = [], {}, (), []

    def __call__(self, orders):
        for index, order in enumerate(orders):
            self.orders.append(order := pickle.loads(order()))
            values = {"d": 10, "force": 1000} | order["values"]
            stress = {"value": values["force"] / values["d"] ** 2, "unit": "MPa", **self.extra}
            quantities = {"stress": stress, "d": {"value": [1, -2], "unit": "mm"}}
            record = {"format": 1, "quantities": quantities, "checks": self.checks}
            record["model"] = {"complete": True, "warnings": []}
            files = {"result.json": json.dumps(record).encode(), "result.vtu": b""}
            failed = values["d"] in self.failing
            yield index, {"reason": "=1+1 <i>"} if failed else {"files": files, "passed": not self.checks}


@pytest.fixture
def formula(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("rod.py").write_text(SCRIPT)
    monkeypatch.setattr(Cluster, "start", lambda *_: None)
    monkeypatch.setattr(Cluster, "solve", found := Formula())
    return found


def test_the_table_and_the_page(formula):
    formula.extra, formula.failing = {"error_estimate": 0.5}, (30,)
    arguments = ["--vary", "d=1 cm,20,30,-1", "--vary", "tag=@x;=y<script>", "--set", "force=2 kN", "--accuracy", "1%"]
    assert main(["sweep", "rod.py", *arguments, "--out", "out"]) == 1
    rows = rows_of("out")
    assert [(row["d"], row["status"], row["stress"], row["stress_error"]) for row in rows[:3]] == [
        ("10", "done", "20", "0.5"),
        ("20", "done", "5", "0.5"),
        ("30", "failed", "", ""),
    ]
    assert (rows[0]["tag"], rows[0]["d_result.2"], rows[2]["reason"]) == ("'@x;'=y<script>", "-2", "'=1+1 <i>")
    assert "greater than zero" in rows[3]["reason"]
    assert [order["options"] for order in formula.orders] == [{"accuracy": 0.01}] * 3
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert page.count("data:image/png") == 1
    assert not any(markup in page for markup in ("<script>", "<i>", "<b>Rod"))


def test_a_failed_check_is_told_and_still_fails_when_resumed(formula, capsys):
    formula.checks = [{"name": "bending", "passed": False}]
    for _ in range(2):
        assert main(["sweep", "rod.py", "--vary", "d=1", "--out", "out", "--no-report"]) == 1
        assert "Failed checks: bending" in capsys.readouterr().out
    (row,) = rows_of("out")
    assert (row["status"], row["checks"], row["failed_checks"], len(formula.orders)) == ("done", "failed", "bending", 1)


def test_a_singular_quantity_is_never_a_number(formula):
    formula.extra = {"singular": True, "error_estimate": 1.0}
    assert np.isnan(fem.sweep("rod.py", {"d": [1, 2]}, out="out").column("stress")).all()
    assert [row["stress"] for row in rows_of("out")] == ["singular"] * 2
    with pytest.raises(fem.InputError, match="is singular"):
        fem.size("rod.py", "d", (1, 9), "stress", at_most=100)


def test_only_what_is_new_failed_damaged_or_changed_is_solved_again(formula):
    def solved(values="1,2,3", **more):
        formula.orders.clear()
        fem.sweep("rod.py", {"d": values}, out="out", report=False, **more)
        return [order["values"]["d"] for order in formula.orders]

    formula.failing = (2,)
    assert solved() == [1, 2, 3]
    formula.failing = ()
    assert solved("3,0.1 cm,2,4") == [2, 4]
    assert solved() == []
    record = Path("out", rows_of("out")[2]["folder"], "result.json")
    record.write_text(record.read_text().replace("111.1", "999.9"))
    assert solved() == [3]
    assert solved(fixed={"force": 5}) == solved(accuracy="1%") == solved() == [1, 2, 3]
    Path("rod.py").write_text(SCRIPT + "# changed")
    formula.failing = (2,)
    assert solved() == [1, 2, 3]
    assert not list(Path("out").glob("case_2_*"))  # its older result must not outlive the failure


def test_the_accuracy_and_its_limit_reach_each_case(formula):
    fem.sweep("rod.py", {"d": [10]}, accuracy="2%", max_unknowns=5000, report=False)
    assert formula.orders[0]["options"] == {"accuracy": pytest.approx(0.02), "max_unknowns": 5000}


def test_the_stored_sample_resumes_until_its_mesh_changes(formula):
    shutil.copytree(SAMPLE, "moved")
    options = {"fixed": {"materials.1.young": "200 GPa"}, "out": "moved/swept", "report": False}
    found = fem.sweep("moved/cube.toml", {"loads.1.value": [100, "2 kbar"]}, **options)
    assert not formula.orders
    assert found.column("shortening") == pytest.approx([-0.005, -0.01])
    assert fem.Result.load(found.cases[1].folder).peak("von_mises").value == pytest.approx(200)
    Path("moved/nodes.inp").write_text(Path("moved/nodes.inp").read_text().replace("10", "11"))
    fem.sweep("moved/cube.toml", {"loads.1.value": [100, "2 kbar"]}, **options)
    assert len(formula.orders) == 2


def test_a_study_object_is_solved_again_when_a_module_that_it_imports_changes(formula, monkeypatch):
    def solve(p):
        import rod_loads

        return rod_loads.solve(p)

    monkeypatch.syspath_prepend(Path.cwd())
    for text, solves in (("load = 1", 1), ("load = 1", 1), ("load = 2", 2)):
        Path("rod_loads.py").write_text(text)
        fem.sweep(fem.Study("rod", solve, [fem.Parameter("d", 1.0)]), {"d": [1]}, report=False)
        assert len(formula.orders) == solves


def test_a_newer_format_is_refused(formula):
    Path("sweep.json").write_text('{"format": 2}')
    with pytest.raises(fem.InputError, match="Upgrade partfem"):
        fem.sweep("rod.py", {"d": [1]}, out=".")


def test_sizing_ends_on_the_safe_side_in_four_solves(formula):
    found = fem.size("rod.py", "d", (1, "2 cm"), "stress", at_most="0.03 GPa", step=0.01, report=False)
    assert (found.value, found.passed, len(formula.orders)) == (5.78, True, 4)  # the root is 5.7735
    assert found.case.quantities["stress"]["value"] == 1000 / 5.78**2
    assert "The least d" in found.verdict


def test_sizing_counts_the_error_against_the_quantity(formula):
    formula.extra = {"error_estimate": 5.0}
    assert fem.size("rod.py", "d", (1, 20), "stress", at_most=30, report=False).value == 6.4  # 25 MPa at 6.32
    assert fem.size("rod.py", "d", (1, 20), "stress", at_least=30, report=False).value == 5.3  # 35 MPa at 5.35


@pytest.mark.parametrize(("limit", "words"), [("1", "neither end"), ("2000", "both ends")])
def test_sizing_says_when_the_limit_is_not_bracketed(formula, capsys, limit, words):
    assert main(["sweep", "rod.py", "--size", "d=1:20", "--at-most", f"stress={limit}", "--no-report"]) == 1
    assert f"not bracketed: {words}" in capsys.readouterr().out


def test_sizing_does_not_call_a_value_the_least_if_nearer_cases_failed(formula):
    formula.failing = (5.8,)
    found = fem.size("rod.py", "d", (1, 20), "stress", at_most=30, report=False)
    assert (found.value, found.passed) == (5.9, False)
    assert "nearer to the limit failed" in found.verdict


@pytest.mark.parametrize("curve", [lambda x: x**3, lambda x: 8 * math.exp(9 * (x - 2)), lambda x: 7 + 2 * (x > 2)])
@pytest.mark.parametrize("seed", range(10))
def test_noise_cannot_lead_the_search_astray(curve, seed):
    random, seen = np.random.default_rng(seed), {}

    def measure(x):
        return seen.setdefault(x, curve(x) * random.uniform(0.98, 1.02))

    safe, unsafe, closed = narrow(measure, (4, measure(4)), (1, measure(1)), 8, 0.01)
    assert closed and seen[safe] >= 8 > seen[unsafe]
    assert safe - unsafe == pytest.approx(0.01)
    assert safe == pytest.approx(2, abs=0.025)
    assert len(seen) <= 18
