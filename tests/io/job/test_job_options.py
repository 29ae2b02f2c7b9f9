"""Options of a model, a material or an analysis, as a job gives them, against closed forms."""

from math import pi, sqrt
from pathlib import Path

import pytest

import fem
from tests.bar_job import MESH

pytestmark = pytest.mark.filterwarnings("ignore::fem.ModelWarning")

BAR = """format = 1
part = { file = "bar.inp", order = 2 }
regions = { wall = { plane = { x = 0 } }, tip = { plane = { x = 100 } } }
"""
MIRRORED = BAR + "".join(
    f'[[supports]]\ntype = "symmetry"\nregion = {{ plane = {{ {axis} = 0 }} }}\n' for axis in "xyz"
)
MIRRORED += '[[probes]]\nname = "stretch"\npoint = [100, 10, 10]\nfield = "displacement_x"\n'
PULL = '[[loads]]\ntype = "force"\nregion = "tip"\nvalue = [10000, 0, 0]\n'
HEAT = '[[loads]]\ntype = "temperature"\nrise = 100\n'
COLUMN = """format = 1
part = { file = "column.geo", size = 8 }
regions = { wall = { plane = { x = 0 } }, tip = { plane = { x = 200 } } }
materials = { young = 210000, poisson = 0.3, density = 7.85e-9 }
supports = { type = "fixed", region = "wall" }
"""
EULER = pi**2 * 210_000 * 10 * 6**3 / 12 / 400**2


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("bar.inp").write_text(MESH)
    Path("column.geo").write_text('SetFactory("OpenCASCADE");\nBox(1) = {0, 0, 0, 200, 10, 6};\n')


def value(text, name):
    Path("job.toml").write_text(text)
    return fem.read_job("job.toml").run().quantities[name].value


def push(force):
    return f'{{ type = "force", region = "tip", value = [{-force}, 0, 0] }}'


@pytest.mark.parametrize(("of_analysis", "of_load"), [(", following = false", ""), ("", ", following = false")])
def test_a_pressure_that_keeps_its_direction_buckles_a_column_at_eulers_load(of_analysis, of_load):
    job = COLUMN + f'analysis = {{ type = "buckling", count = 1{of_analysis} }}\n'
    job += f'loads = {{ type = "pressure", region = "tip", value = 10{of_load} }}\n'
    assert value(job, "buckling_factors") == pytest.approx([EULER / 600], rel=0.01)


def test_steps_come_before_buckling_and_modes():
    steps = f"steps = [{{ loads = {push(100)} }}, {{ loads = {push(1000)} }}]\n"
    buckling = COLUMN + steps + f'analysis = {{ type = "buckling", count = 1 }}\nloads = {push(500)}\n'
    assert value(buckling, "buckling_factors") == pytest.approx([(EULER - 1000) / 500], rel=0.02)
    free = 1.8751**2 / (2 * pi * 200**2) * sqrt(210_000 * 3 / 7.85e-9)
    modal = COLUMN + steps + 'analysis = { type = "modal", count = 1, displaced = true }\n'
    # The square falls nearly in proportion to the load.
    assert value(modal, "frequencies") == pytest.approx([free * sqrt(1 - 1000 / EULER)], rel=0.03)


def test_a_steady_motion_is_no_amplitude():
    job = (
        BAR
        + 'materials = { young = 2e5, poisson = 0, density = 8e-9 }\nsupports = { type = "fixed", region = "wall" }\n'
    )
    job += 'analysis = { type = "harmonic", frequencies = [1] }\n'
    job += 'probes = { name = "middle", point = [50, 5, 5], field = "displacement_x" }\n'
    job += '[[loads]]\ntype = "prescribed"\nregion = "tip"\nx = 0.01\nsteady = true\n'
    job += '[[loads]]\ntype = "gravity"\nacceleration = [1e6, 0, 0]\n'
    assert value(job, "middle_amplitude") == pytest.approx([8e-9 * 1e6 * 100**2 / (8 * 2e5)], rel=1e-3)


@pytest.mark.parametrize(("axes", "young"), [("", 1e5), ("axes = [[0, 1, 0], [1, 0, 0], [0, 0, -1]]\n", 2e4)])
def test_an_orthotropic_material(axes, young):
    material = '[[materials]]\ntype = "orthotropic"\nyoung = ["100 GPa", 2e4, 1e4]\npoisson = [0.3, 0.2, 0.1]\n'
    material += f"shear = [5e3, 4e3, 3e3]\n{axes}"
    assert value(MIRRORED + material + PULL, "stretch") == pytest.approx(100 * 100 / young)


def test_an_anisotropic_material():
    rows = [[5e4 * (row == column) for column in range(6)] for row in range(6)]
    job = MIRRORED + f'[[materials]]\ntype = "anisotropic"\nstiffness = {rows}\n' + PULL
    assert value(job, "stretch") == pytest.approx(0.2)


def test_stiffness_and_expansion_by_temperature():
    material = """[[materials]]
type = "thermo_elastic"
laws = [{ temperature = 0, young = 2e5, poisson = 0.3 }, { temperature = 300, young = 1e5, poisson = 0.3 }]
expansion = { coefficients = [1e-5, 4e-5], temperatures = [0, 300] }

[analysis]
initial_temperature = 50
"""
    assert value(MIRRORED + material + PULL + HEAT, "stretch") == pytest.approx(
        100 * (100 / 1.5e5 + 150 * 2.5e-5 - 50 * 1.5e-5)
    )


def test_greens_strain_and_reduced_integration():
    job = MIRRORED + '[[materials]]\nyoung = 1000\npoisson = 0\n[analysis]\nfinite_strain = "green"\n'
    stretch = 1 + value(job + 'integration = "reduced"\n' + PULL, "stretch") / 100
    assert 1000 * stretch * (stretch**2 - 1) / 2 == pytest.approx(100)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[[materials]]\nname = "steel"\n[analysis]\nfinite_strain = "true"\n', 'without quotes, or "green"'),
        ('[[materials]]\nname = "steel"\ntype = "orthotropic"\n', "isotropic material"),
        ('[[materials]]\ntype = "thermo_elastic"\nlaws = [{ young = 1, poisson = 0 }]\n', "'temperature' is missing"),
        (
            '[[materials]]\ntype = "thermo_elastic"\nlaws = { temperature = 0, young = 1, poisson = 0, density = 1 }\n',
            "elastic constants only",
        ),
        ('[[materials]]\nname = "steel"\n[analysis]\ntype = "limit_load"\n[[steps]]\n[[steps]]\n', "at most one"),
    ],
)
def test_a_slip_in_an_option_is_refused_with_its_line(text, words):
    with pytest.raises(fem.InputError, match=r"job.toml, line \d+") as refusal:
        value(MIRRORED + text, "stretch")
    assert words in str(refusal.value)
