"""Frictional joints converge with default settings, and only a real mechanism is blamed on the model."""

import re

import numpy as np
import pytest

import fem
from benchmarks.joints.convergence import run
from benchmarks.joints.family import KINDS
from tests.meshes import STEEL, block

pytestmark = pytest.mark.filterwarnings("ignore::fem.ModelWarning")
PLANE_SEEDS = [seed for seed in range(14) if seed % len(KINDS) in (1, 3, 5)]


@pytest.mark.parametrize("seed", [*PLANE_SEEDS, 43, pytest.param(16, marks=pytest.mark.slow)])
def test_a_joint_of_the_family_needs_no_cutback(seed):
    solved = run(seed)
    assert (solved.failure, solved.cutbacks) == ("", 0)
    assert np.median(solved.iterations) <= 15


@pytest.mark.slow
def test_a_bolt_whose_whole_head_slips_outwards(tmp_path):
    with fem.Cad() as cad:
        occ = cad.occ
        for foot in (-10, 0):
            occ.cut([(3, occ.addBox(-20, -20, foot, 40, 40, 10))], [(3, occ.addCylinder(0, 0, -11, 0, 0, 22, 5.5))])
        heads = [(3, occ.addCylinder(0, 0, foot, 0, 0, 6, 8)) for foot in (10, -16)]
        occ.fuse([(3, occ.addCylinder(0, 0, -10, 0, 0, 20, 5))], heads)
        occ.synchronize()
        cad.gmsh.write(str(tmp_path / "joint.step"))
    mesh = fem.read(tmp_path / "joint.step", size=10, per_circle=8, join=False)
    mesh = mesh.renamed(volume_1="lower", volume_2="upper", volume_3="bolt")
    for body, levels in {"lower": (-10, 0), "upper": (0, 10), "bolt": (-10, 10)}.items():
        for level in levels:
            mesh = fem.select(mesh, f"{body}{level}", plane=((0, 0, level), "z"), body=body)
    mesh = fem.select(mesh, "root", plane=((-20, 0, 0), "x"), body="lower")
    head = fem.Contact("bolt10", "upper10", friction=0.15, interference=0.05)
    pairs = [head, fem.Contact("upper0", "lower0", friction=0.15), fem.Contact("bolt-10", "lower-10", friction=0.15)]
    result = fem.Model(mesh, fem.Elastic(210e3, 0.3), contacts=pairs).solve(fem.Static(fem.Fixed("root")))
    assert len(result.frames) == 1
    assert result.frames[0].iterations <= 14  # as CalculiX needs
    # CalculiX 2.20 on this mesh, with the overlap drawn.
    assert result.contact(head).force.force[2] == pytest.approx(22_678, rel=0.01)
    assert (result.contact(head).state == "sliding").all()


def block_on_a_slab(*force):
    """A block 2 wide and 4 high, with a friction of 0.3, whose top is pressed by 100 N and then takes `force` too."""
    upper = block("quad8", (2, 4), (4, 4)).moved((1, 1)).renamed(y0="sole", y1="top")
    mesh = fem.join({"block": upper, "slab": block("quad8", (4, 1), (5, 2)).renamed(y1="seat")})
    pair = fem.Contact("sole", "seat", friction=0.3)
    pressed = [fem.Fixed("y0"), fem.Force("top", (0, -100))]
    model = fem.Model(mesh, STEEL, formulation="plane_strain", contacts=[pair])
    return model.solve(fem.Static(*pressed), fem.Static(*pressed, fem.Force(*force)))


@pytest.mark.parametrize(
    ("force", "words", "limit"),
    [
        (("sole", (40, 0)), "the body 'block' slides, by translation along x", 30 / 40),
        (("top", (29, 0)), "the body 'block' tips over, by rotation about z", None),
        (("top", (0, 125)), "the body 'block' separates and floats away, by translation along y", 100 / 125),
    ],
)
def test_a_mechanism_is_named_at_its_load(force, words, limit):
    with pytest.raises(fem.ConvergenceError, match=words) as failure:
        block_on_a_slab(*force)
    reached = float(re.search(r"load of ([\d.]+)%", str(failure.value))[1]) / 100
    if limit:
        assert reached == pytest.approx(limit, abs=2e-3)
    else:  # the last node's pressure acts a third of a cell from the edge
        assert reached == pytest.approx(100 * (1 - 0.5 / 3) / 4 / 29, abs=2e-3)


def test_a_block_holds_just_below_its_limit():
    assert block_on_a_slab("sole", (29.9, 0)).reaction("y0").force[0] == pytest.approx(-29.9)


@pytest.mark.parametrize("per_circle", [8, 24])
def test_the_facets_of_a_fit_carry_no_torque_beyond_friction(per_circle):
    def ring(inner, outer, count):
        with fem.Cad() as cad:
            cad.occ.cut([(2, cad.occ.addDisk(0, 0, 0, outer, outer))], [(2, cad.occ.addDisk(0, 0, 0, inner, inner))])
            for radius in (inner, outer):
                cad.name(f"r{radius}", "edge", lambda x, y, radius=radius: np.abs(np.hypot(x, y) - radius) < 1e-6)
            return cad.mesh(20, per_circle=count)

    shaft = ring(10, 20, per_circle).renamed(r20="seat")
    mesh = fem.join({"shaft": shaft, "hub": ring(20, 40, per_circle + 3).renamed(r20="bore")})
    pair = fem.Contact("bore", "seat", friction=0.1, interference=0.02, flush=True)
    model = fem.Model(mesh, STEEL, formulation="plane_strain", contacts=[pair])
    with pytest.raises(fem.ConvergenceError, match="the body 'hub' slides, by rotation about z"):
        model.solve(fem.Static(fem.Fixed("r10")), fem.Static(fem.Fixed("r10"), fem.Moment("r40", 35e3)))
