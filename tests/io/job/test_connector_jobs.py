"""Connectors in jobs, with their quantities and their report."""

import json

import pytest

import fem
from fem.cli import main

JOB = """format = 1
part = { file = "jib.step", size = 40, per_circle = 6 }
materials = [{ young = 210000, poisson = 0.3, density = 8e-9 }]
design = { accuracy = false }

[[elements]]
type = "pin"
name = "<b>pivot"
bores = [{ where = "hypot(x, z) < 6.1" }]

[[elements]]
type = "spring"
name = "cable"
first = { plane = { x = 200 } }
ground = [0, 0, 150]
curve = [[0, 0], ["1 mm", "0.5 kN"], [3, 2500]]
acts = "tension"

[[steps]]
name = "light"
loads = [{ type = "force", region = { plane = { x = 200 } }, value = [0, 0, -150] }]

[[steps]]
name = "heavy"
loads = [{ type = "force", region = { plane = { x = 200 } }, value = [0, 0, -600] }]
"""


@pytest.fixture
def job(tmp_path):
    with fem.Cad() as cad:
        jib = cad.occ.addBox(-15, -5, -12, 215, 10, 24)
        cad.occ.cut([(3, jib)], [(3, cad.occ.addCylinder(0, -5, 0, 0, 10, 0, 6))])
        cad.occ.synchronize()
        cad.gmsh.write(str(tmp_path / "jib.step"))
    (tmp_path / "job.toml").write_text(JOB)
    return tmp_path / "job.toml"


@pytest.mark.slow
def test_a_job_reports_each_connector_in_each_step(job, tmp_path):
    assert main(["solve", str(job), "--out", str(tmp_path / "out")]) == 0
    record = json.loads((tmp_path / "out" / "result.json").read_text())
    values = {name: quantity["value"] for name, quantity in record["quantities"].items()}
    assert [values["cable_tension@light"], values["cable_tension"]] == pytest.approx([250, 1000], rel=1e-5)
    assert [values["cable_extension@light"], values["cable_extension@heavy"]] == pytest.approx([0.5, 1.5], rel=1e-5)
    assert values["<b>pivot_force@heavy"] == pytest.approx([800, 0, 0], abs=0.01)
    (table,) = [table for table in record["report"]["tables"] if table["title"] == "Connectors"]
    assert len(table["rows"]) == 4
    page = (tmp_path / "out" / "report.html").read_text()
    assert "&lt;b&gt;pivot" in page and "<b>pivot" not in page


@pytest.mark.slow
@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('bores = [{ where = "hypot(x, z) < 6.1" }]', "bores = 7", "line 9.*a list"),
        ('{ where = "hypot(x, z) < 6.1" }', '"hole"', "line 6.*hole"),
        ('"0.5 kN"', '"0.5 mm"', "line 16"),
    ],
)
def test_a_slip_is_refused_with_its_line(job, old, new, message):
    job.write_text(JOB.replace(old, new))
    with pytest.raises(fem.InputError, match=message):
        fem.read_job(job).run()


@pytest.mark.slow
def test_a_body_on_a_connector_is_not_called_loose(tmp_path):
    with fem.Cad() as cad:
        cad.occ.addBox(0, 0, 0, 10, 10, 10)
        cad.occ.addBox(20, 0, 0, 10, 10, 10)
        cad.occ.synchronize()
        cad.gmsh.write(str(tmp_path / "two.step"))
    (tmp_path / "job.toml").write_text("""format = 1
part = { file = "two.step", size = 10 }
materials = [{ young = 210000, poisson = 0.3 }]
design = { accuracy = false }
assembly = { connect = "bonded" }
elements = [{ type = "rigid_beam", first = { plane = { x = 10 } }, second = { plane = { x = 20 } } }]
supports = [{ type = "fixed", region = { plane = { x = 0 } } }]
loads = [{ type = "force", region = { plane = { x = 30 } }, value = [0, 5, 0] }]
""")
    outcome = fem.read_job(tmp_path / "job.toml").run()
    assert outcome.quantities["rigid_beam_1_moment"].value == pytest.approx([0, 0, 100], abs=1e-3)
    assert "is loose" not in str(outcome.result.description)
