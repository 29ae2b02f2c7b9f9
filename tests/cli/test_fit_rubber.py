"""`partfem fit` on tests of rubber, and its constants in a job."""

import json

import numpy as np
import pytest

import fem
from fem.cli.main import main
from fem.io.tables.rubber_points import read_rubber_points

STRETCHES = np.linspace(1, 4, 13)
# The exponents of the lateral stretch at the free face, in Ogden's closed forms.
FREE = {"uniaxial": -0.5, "equibiaxial": -2, "planar": -1}
JOB = """format = 1
part = { file = "strip.geo", size = 1 }
analysis = { formulation = "plane_strain" }
supports = [
    { type = "symmetry", region = { plane = { x = 0 } } },
    { type = "symmetry", region = { plane = { y = 0 } } },
]
loads = [{ type = "prescribed", region = "end", x = 1 }]
probes = [{ name = "grip", type = "reaction", region = "end" }]
[[materials]]
type = "mooney_rivlin"
constants = "fitted"
bulk_modulus = "20 GPa"
"""


def ogden_points(test, mu, alpha, stretches=STRETCHES):
    mu = np.array(mu)[:, None]
    alpha = np.array(alpha)[:, None]
    return stretches, (2 * mu / alpha * (stretches**alpha - stretches ** (FREE[test] * alpha))).sum(axis=0) / stretches


def write(path, heading, *columns):
    path.write_text("\n".join([heading, *(";".join(f"{value:.8g}" for value in row) for row in np.transpose(columns))]))
    return path


def test_each_law_recovers_its_own_constants():
    rivlin = {test: ogden_points(test, [0.8, 0.2], [2, -2]) for test in FREE}
    assert fem.fit_rubber("mooney_rivlin", **rivlin).constants == pytest.approx({"c10": 0.4, "c01": 0.1})
    assert fem.fit_rubber("neo_hookean", planar=rivlin["planar"]).constants == pytest.approx({"c10": 0.5})
    excess = STRETCHES**2 + 2 / STRETCHES - 3
    stresses = 2 * (STRETCHES - STRETCHES**-2) * (0.5 - 0.02 * excess + 0.003 * excess**2)
    yeoh = fem.fit_rubber("yeoh", uniaxial=(STRETCHES, stresses))
    assert yeoh.constants == pytest.approx({"c10": 0.5, "c20": -0.01, "c30": 0.001})
    assert not yeoh.warnings
    ogden = fem.fit_rubber(
        "ogden", **{test: ogden_points(test, [0.01, 0.41, 0.003], [-2.2, 1.3, 5.4]) for test in FREE}
    )
    assert ogden.constants["alpha"] == pytest.approx([-2.2, 1.3, 5.4], rel=1e-3)
    assert ogden.constants["mu"] == pytest.approx([0.01, 0.41, 0.003], rel=1e-2)
    assert ogden.stretches == pytest.approx((1 / 16, 4))


def test_an_unstable_fit_gets_a_warning():
    fit = fem.fit_rubber("mooney_rivlin", uniaxial=ogden_points("uniaxial", [1, -0.1], [2, -2]))
    assert "Drucker" in fit.warnings[0]
    assert "(equibiaxial)" in fit.warnings[0]
    assert "One kind of test" in fit.warnings[1]


@pytest.mark.parametrize(
    ("heading", "strain", "stress"),
    [
        ("strain;stress", 0.5, 2),
        ("Nominal strain (%);Nominal stress (kPa)", 50, 2000),
        ("stretch;stress_psi", 1.5, 290.0755),
        ("strain [mm/mm];stress [N/mm²]", 0.5, 2),
        ("strain %;stress MPa", 50, 2),
        ("nominal_strain;nominal_stress_mpa", 0.5, 2),
        ("stretch ratio;stress, MPa", 1.5, 2),
    ],
)
def test_headings_give_the_measure_and_the_units(tmp_path, heading, strain, stress):
    points = read_rubber_points(write(tmp_path / "test.csv", heading, [strain] * 3, [stress] * 3))
    assert (points.stretches[0], points.stresses[0]) == pytest.approx((1.5, 2))


@pytest.mark.parametrize(
    ("heading", "strains", "words"),
    [
        ("true strain;true stress", [0, 0.5, 1], "converted first"),
        ("travel (mm);force (N)", [0, 0.5, 1], "no column"),
        ("strain;stress (N)", [0, 0.5, 1], "no unit of stress"),
        ("strain;stress", [0, 50, 100], "percent"),
        ("strain;stress", [1, 1.5, 2], "stretches"),
    ],
)
def test_a_table_of_something_else_is_refused(tmp_path, heading, strains, words):
    with pytest.raises(fem.InputError, match=words):
        read_rubber_points(write(tmp_path / "test.csv", heading, strains, [0, 1, 2]))


@pytest.mark.slow
def test_a_job_takes_the_fit_and_warns_beyond_its_tests(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    flags = []
    for test in ("uniaxial", "equibiaxial"):
        points = ogden_points(test, [0.8, 0.2], [2, -2], np.linspace(1, 1.6, 7))
        flags += [f"--{test}", str(write(tmp_path / f"{test}.csv", "stretch;stress (MPa)", *points))]
    assert main(["fit", *flags, "--out", "fitted"]) == 0
    assert "c10 = 0.4, c01 = 0.1" in capsys.readouterr().out
    assert json.loads((tmp_path / "fitted" / "fit.json").read_text())["format"] == 1
    geometry = 'SetFactory("OpenCASCADE");\nRectangle(1) = {0, 0, 0, 1, 1};\nPhysical Curve("end") = {2};\n'
    (tmp_path / "strip.geo").write_text(geometry + 'Physical Surface("strip") = {1};\n')
    (tmp_path / "job.toml").write_text(JOB)
    with pytest.warns(fem.ModelWarning, match="beyond its tests"):
        outcome = fem.read_job("job.toml").run()
    assert outcome.quantities["grip_force"].value[0] == pytest.approx(1.875, rel=1e-3)
    (tmp_path / "job.toml").write_text(JOB + "c10 = 1\n")
    with pytest.raises(fem.InputError, match="Remove c10"):
        fem.read_job("job.toml").run()
