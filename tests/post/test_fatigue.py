"""Fatigue from the stress field, against hand calculations."""

import json
from collections import Counter
from math import hypot, sqrt

import numpy as np
import pytest
import pyvista

import fem
from fem.cli import main
from fem.handbook.fatigue import SNCurve, miner
from fem.io.tables.load_history import read_history

CURVE = SNCurve(200, 1e6, 5)
STEEL = fem.Elastic(200e3, 0.3)


@pytest.fixture(scope="module")
def stressed():
    """Makes a result with the same given stress at each node."""
    grid = fem.to_pyvista(fem.Mesh(np.vstack([np.zeros(3), np.eye(3)]), {"tetra": [[0, 1, 2, 3]]}))

    def result(xx=0, yy=0, xy=0):
        grid.point_data["displacement"] = np.zeros((4, 3))
        grid.point_data["stress"] = np.tile([xx, yy, 0.0, xy, 0, 0], (4, 1))
        return fem.Result.of(grid)

    return result


def least(result, name="fatigue_safety"):
    return result.peak(name).value


def tally(cycles):
    found = Counter()
    for amplitude, count in zip(cycles.amplitudes, cycles.counts, strict=True):
        found[2 * amplitude] += count
    return found


def test_rainflow_counts_the_example_of_astm_e1049():
    history = [-2, 1, -3, 5, -1, 3, -4, 4, -2]
    cycles = fem.rainflow(history)
    assert tally(cycles) == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}
    assert cycles.means[cycles.counts == 1].tolist() == [1]
    assert tally(fem.rainflow(history, repeated=True)) == {3: 1, 4: 1, 7: 1, 9: 1}
    assert tally(fem.rainflow([-2, -2, 0, 1, 1, -3, 0, 0, 5, -1, 3, -4, 4, 1, -2])) == tally(cycles)


def test_a_long_history_has_the_damage_that_pylife_gives():
    """By pyLife 2.3.1: its four-point detector, from the highest point round to it again, and its Woehler curve."""
    k = np.arange(2000)
    cycles = fem.rainflow(60 + 150 * np.sin(0.7 * k) + 110 * np.sin(0.0031 * k * k), repeated=True)
    damage = miner(SNCurve(200, 1e6, 5, slope_beyond=9), cycles.amplitudes, cycles.counts)
    assert [cycles.counts.sum(), cycles.means @ cycles.counts, damage] == pytest.approx([502, 30143.444, 2.8301287e-4])


def test_the_curve_has_a_knee_and_miner_adds_up():
    assert CURVE.life([0, 199, 200, 400]).tolist() == [np.inf, np.inf, 1e6, 31250]
    assert SNCurve(200, 1e6, 5, slope_beyond=9).life(100) == 512e6
    assert miner(CURVE, [100, 200, 400], [1e9, 1e5, 6250]) == pytest.approx(0.3)


@pytest.mark.parametrize(
    ("options", "safety", "amplitude"),
    [
        ({"tensile_strength": 600}, 1 / (150 / 160 + 100 / 600), 150 / (1 - 1 / 6)),
        ({"correction": "soderberg", "yield_stress": 400}, 1 / (150 / 160 + 100 / 400), 150 / (1 - 1 / 4)),
        ({"correction": "gerber", "tensile_strength": 600}, max(np.roots([1 / 36, 150 / 160, -1])), 150 / (35 / 36)),
        ({"psi": 0.2}, 200 / (150 / 0.8 + 20), 150 + 0.8 * 20),
        ({"correction": "none"}, 160 / 150, 150),
    ],
)
def test_each_correction_for_mean_stress(stressed, options, safety, amplitude):
    endurance = fem.Endurance(SNCurve(200, 1e6, 5, slope_beyond=5), size_factor=0.8, **options)
    result = fem.Fatigue(endurance).cycle([stressed(-50), stressed(100), stressed(250)])
    assert [least(result, f"fatigue_{name}") for name in ("amplitude", "mean", "safety", "life")] == pytest.approx(
        [150, 100, safety, 1e6 * (160 / amplitude) ** 5]
    )


def test_reversed_bending_with_pulsating_torsion_gives_the_shaft_formula(stressed):
    factors = {"size_factor": 0.82, "shear_size_factor": 0.7, "surface_factor": 0.95}
    fatigue = fem.Fatigue(fem.Endurance(275, shear_limit=165, psi=0.2, shear_psi=0.1, **factors))
    bending, torsion = 275 / (60 / 0.82 / 0.95), 165 / (40 / 0.7 / 0.95 + 0.1 * 40)
    assert least(fatigue.combine(reversed=stressed(60))) == pytest.approx(bending)
    assert least(fatigue.combine(pulsating=stressed(xy=-80))) == pytest.approx(torsion)
    both = least(fatigue.combine(reversed=stressed(60), pulsating=stressed(xy=80)))
    assert 0.98 < both / (bending * torsion / hypot(bending, torsion)) <= 1


def test_a_rotating_shaft_with_steady_torque_gives_the_distortion_energy_goodman_formula(stressed):
    fatigue = fem.Fatigue(fem.Endurance(200, tensile_strength=600))
    for angle in (0, 0.4, 2):
        turning = stressed(90 * np.cos(angle)), stressed(90 * np.sin(angle))
        result = fatigue.combine(rotating=turning, steady=stressed(xy=50))
        assert least(result) == pytest.approx(1 / (90 / 200 + sqrt(3) * 50 / 600), rel=4e-4)


def test_the_mean_has_no_jump_between_tension_and_compression(stressed):
    fatigue = fem.Fatigue(fem.Endurance(200, tensile_strength=600))
    means = [
        least(fatigue.combine(reversed=stressed(10), steady=mean), "fatigue_mean")
        for mean in (stressed(-0.01, xy=100), stressed(0.01, xy=100), stressed(-300))
    ]
    assert means == pytest.approx([100 * sqrt(3), 100 * sqrt(3), 0], abs=0.02)


def test_weakness_in_shear_earns_no_credit_in_biaxial_tension(stressed):
    fatigue = fem.Fatigue(fem.Endurance(200, shear_limit=100, correction="none"))
    assert least(fatigue.combine(reversed=stressed(100, 100))) == pytest.approx(2)


def test_a_history_gives_miners_sum_for_one_channel_or_several(stressed):
    loads = np.random.default_rng(1).normal(size=(300, 2))
    cycles = fem.rainflow(40 + loads @ [100, -60], repeated=True)
    expected = miner(CURVE, cycles.amplitudes / (1 - cycles.means.clip(0) / 900), cycles.counts)
    fatigue = fem.Fatigue(fem.Endurance(CURVE, tensile_strength=900))
    for result in (
        fatigue.history([stressed(100), stressed(-60)], loads, steady=stressed(40)),
        fatigue.history(stressed(1), loads @ [100, -60], steady=stressed(40)),
    ):
        assert expected > 0
        assert least(result, "fatigue_damage") == pytest.approx(expected)
        assert least(result, "fatigue_life") == pytest.approx(1 / expected)


def test_a_history_of_bending_and_torsion_counts_each_and_finds_the_widest_swing(stressed):
    fatigue, cases = fem.Fatigue(fem.Endurance(CURVE, correction="none")), [stressed(1), stressed(xy=1)]
    turn = np.linspace(0, 2 * np.pi, 401)[:-1]
    ripple = np.column_stack([20 * np.sin(turn), 400 / sqrt(3) * np.sin(10 * turn)])
    assert least(fatigue.history(cases, ripple), "fatigue_damage") == pytest.approx(10 / 31250, rel=0.01)
    for seed in range(20):
        loads = np.random.default_rng(seed).normal(size=(30, 2)) * [100, 60]
        ranges = loads[:, None] - loads
        widest = np.sqrt(ranges**2 @ [1, 3]).max() / 2
        assert least(fatigue.history(cases, loads), "fatigue_amplitude") == pytest.approx(widest)


def plate(hole):
    """A strip with a round or a square hole in its edge, under a reversed pull."""
    with fem.Cad() as cad:
        cut = cad.occ.addDisk(0, 0, 0, 5, 5) if hole == "round" else cad.occ.addRectangle(-5, -5, 0, 10, 10)
        cad.occ.cut([(2, cad.occ.addRectangle(0, 0, 0, 100, 100))], [(2, cut)])
        for name, where in {"left": {"x": 0}, "bottom": {"y": 0}, "right": {"x": 100}}.items():
            cad.name(name, "edge", **where)
        mesh = cad.mesh(10, per_circle=24)
    step = fem.Static(fem.Symmetry("left"), fem.Symmetry("bottom"), fem.Pressure("right", -80))
    case = fem.Model(mesh, STEEL, formulation="plane_stress").solve(step)
    result = fem.Fatigue(fem.Endurance(CURVE, tensile_strength=600)).combine(reversed=case)
    return fem.Outcome(
        result, quantities={name: fem.Quantity.of(result.peak(f"fatigue_{name}")) for name in ("safety", "life")}
    )


def test_safety_and_life_converge_at_a_hole_and_are_singular_at_a_corner():
    found = fem.converge(lambda: plate("round"), "2%").quantities
    assert found["safety"].value == pytest.approx(200 / 240, rel=0.015)  # Kirsch's factor of 3
    assert (
        0 < found["safety"].error_estimate / found["safety"].value < found["life"].error_estimate / found["life"].value
    )
    for outcome in (plate("square"), fem.converge(lambda: plate("square"), "2%", max_unknowns=20_000)):
        assert outcome.quantities["safety"].singular
        assert outcome.quantities["life"].singular


JOB = """format = 1
part = {{ file = "bar.geo", size = 5 }}
materials = [{{ name = "steel" }}]
supports = [
  {{ type = "symmetry", region = {{ plane = {{ x = 0 }} }} }},
  {{ type = "symmetry", region = {{ plane = {{ y = 0 }} }} }},
  {{ type = "symmetry", region = {{ plane = {{ z = 0 }} }} }},
]
regions = {{ end = {{ plane = {{ x = 10 }} }} }}
steps = [
  {{ name = "preload", loads = [{{ type = "pressure", region = "end", value = -100 }}] }},
  {{ name = "service", loads = [{{ type = "pressure", region = "end", value = -250 }}] }},
]
probes = [
  {{ name = "inside", point = [5, 1, 2], field = "fatigue_safety" }},
  {{ name = "gauge", type = "rosette", point = [5, 2, 5], along = "x", gauge_length = 2, young = 21e4, poisson = 0.3 }},
]
[fatigue]
limit = 200
tensile_strength = 600
{}
"""


def solved(folder, table):
    (folder / "bar.geo").write_text('SetFactory("OpenCASCADE");\nBox(1) = {0, 0, 0, 10, 5, 5};\n')
    (folder / "loads.csv").write_text("service\n-1\n1\n0,5\n1\n-1\n1\n")
    (folder / "job.toml").write_text(JOB.format(table))
    return main(["solve", str(folder / "job.toml"), "--out", str(folder / "out"), "--no-report"])


@pytest.mark.parametrize(
    ("table", "usage", "life"),
    [
        ('steady = "preload"\nreversed = ["service"]', 250 / 200 + 1 / 6, None),
        ("states = [1, 2]", 75 / 200 + 175 / 600, None),
        ('reversed = 2\nregions = [{ region = "volume_1", surface_factor = 0.5 }]', 2.5, None),
        ('cycles = 1e6\nslope = 5\nsteady = 1\ncases = 2\nhistory = "loads.csv"', 250 / 200 + 1 / 6, 1e6 / 1.5**5 / 2),
    ],
)
def test_a_job_rates_fatigue_and_reads_a_rosette(tmp_path, table, usage, life):
    assert solved(tmp_path, table) == 0
    found = {
        name: row["value"] for name, row in json.loads((tmp_path / "out/result.json").read_text())["quantities"].items()
    }
    assert [found["fatigue_safety"], found["inside"]] == pytest.approx([1 / usage] * 2)
    assert found.get("fatigue_life") == (life and pytest.approx(life, rel=1e-5))
    assert found["gauge_principal_stresses"] == pytest.approx([250, 0], abs=0.01)
    assert pyvista.read(tmp_path / "out/result.vtu")["fatigue_safety"] == pytest.approx(1 / usage)
    assert least(fem.Result.load(tmp_path / "out")) == found["fatigue_safety"]


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("", "Say how the load varies"),
        ('reversed = "servise"', "Did you mean 'service'"),
        ("reversed = 3", "from 1 to 2"),
        ("reversed = 1\nslope = 5", "both cycles and slope"),
        ("cases = [1, 2]\nhistory = [0, 1]", "2 factors"),
        ('reversed = 1\nsteady = 2\n[[loads]]\ntype = "pressure"\nregion = "end"\nvalue = 1', "act in every step"),
    ],
)
def test_a_slip_in_a_job_is_refused(tmp_path, capsys, table, words):
    assert solved(tmp_path, table) == 2
    assert words in " ".join(capsys.readouterr().err.split())


@pytest.mark.parametrize(
    ("text", "names", "expected"),
    [
        ('Rig 3\r\nload\r\n"-1,5";\r\n2,25;\r\n', ["a"], [[-1.5, 2.25]]),
        ("Torque;bending\n1;2,5\n3;4\n", ["bending", "torque"], [[2.5, 4], [1, 3]]),
        ("0,5\n1,7\n", ["a"], "decimal mark or part two columns"),
        ("load\nNaN\n1\n2\n", ["a"], "line 2"),
        ("time,b,a\ns,,\n0,1,2\n1,3,4\n", ["a", "b"], [[2, 4], [1, 3]]),
        ("time,a\n0,5\n1,7\n", ["a"], [[5, 7]]),
        ("time,a\n0,5,2\n1,7,1\n", ["a"], "more cells"),
        ("time,x,y\n0,1,2\n1,3,4\n", ["a", "b"], "no time"),
        ("Time (s),x\n0,1\n1,3\n", ["a", "b"], "does not look like"),
        ("b,x\n0,1\n1,3\n", ["a", "b"], "does not look like"),
    ],
)
def test_a_history_is_read_as_a_spreadsheet_saves_it(tmp_path, text, names, expected):
    (path := tmp_path / "loads.csv").write_bytes(text.encode())
    if isinstance(expected, str):
        with pytest.raises(fem.InputError, match=expected):
            read_history(path, names)
    else:
        assert read_history(path, names) == expected


def test_what_cannot_be_rated_is_refused(stressed):
    fatigue = fem.Fatigue(fem.Endurance(200, psi=0.1))
    mesh = fem.Mesh([[0, 0], [1, 0], [1, 1], [0, 1]], {"quad": [[0, 1, 2, 3]]})
    mesh = mesh.named("left", "edge", lambda x, y: x == 0).named("right", "edge", lambda x, y: x == 1)
    model = fem.Model(mesh, fem.Plastic(200e3, 0.3, 100), formulation="plane_stress")
    states = model.solve(*(fem.Static(fem.Fixed("left"), fem.Prescribed("right", x=x)) for x in (1e-3, -1e-3))).history
    for words, call in {
        "needs tensile_strength": lambda: fem.Endurance(200),
        "usually below 1": lambda: fem.Endurance(200, psi=0.1, size_factor=1.8),
        "Basquin": lambda: SNCurve(200, 1e6, 0.1),
        "reversed or pulsating": lambda: fatigue.cycle([stressed(1)]),
        "No load varies": lambda: fatigue.combine(steady=stressed(1)),
        "different meshes": lambda: fatigue.cycle([stressed(1), states[0]]),
        "cannot be scaled": lambda: fatigue.combine(reversed=states[-1]),
        "with an S-N curve": lambda: fatigue.combine(reversed=stressed(1)).peak("fatigue_life"),
        "has no endurance": lambda: fem.Fatigue({"left": fem.Endurance(200, psi=0)}).cycle(states),
    }.items():
        with pytest.raises(fem.InputError, match=words):
            call()
    with pytest.warns(fem.ModelWarning) as caught:
        fatigue.cycle(states)
    assert "yields within the cycle" in str(caught[0].message)
