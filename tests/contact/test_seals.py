"""Rubber in contact, as a user first models it: a round section that starts with a gap, on gmsh's own meshes."""

import numpy as np
import pytest

import fem

RADIUS = 1.31
CENTRE = 16.31
RUBBER = fem.NeoHookean(0.92)
SHEAR_MODULUS = 1.84


def ring(size):
    with fem.Cad() as cad:
        cad.occ.addDisk(CENTRE, RADIUS, 0, RADIUS, RADIUS)
        mesh = cad.mesh(size)
    return mesh.named("skin", "edge", lambda x, y: np.hypot(x - CENTRE, y - RADIUS) > 0.999 * RADIUS)


def plate(name, left, bottom, width, height, size):
    with fem.Cad() as cad:
        cad.occ.addRectangle(left, bottom, 0, width, height)
        cad.name(f"{name}_foot", "edge", y=bottom)
        cad.name(f"{name}_top", "edge", y=bottom + height)
        cad.name(f"{name}_sides", "edge", x=left)
        cad.name(f"{name}_end", "edge", x=left + width)
        return cad.mesh(size)


def confined(pressure):
    floor = fem.Contact("pad_foot", fem.RigidPlane((0, 0), (0, 1)))
    model = fem.Model(
        plate("pad", 0, 0, 4, 2, 1), RUBBER, formulation="plane_strain", finite_strain=True, contacts=[floor]
    )
    walls = fem.Symmetry("pad_sides"), fem.Symmetry("pad_end")
    return model.solve(fem.Static(*walls, fem.Pressure("pad_top", pressure)))


def test_second_order_rubber_that_is_pressed_hard_is_told_the_remedy():
    assert not confined(2 * SHEAR_MODULUS).warnings
    with pytest.warns(fem.ModelWarning) as caught:
        confined(3.5 * SHEAR_MODULUS)
    assert any("first-order quadrilaterals" in str(warning.message) for warning in caught)


def test_a_body_that_lies_unloaded_is_not_called_unstable():
    mesh = fem.join({"block": plate("block", 5, 10, 30, 6, 6), "slab": plate("slab", 0, 0, 60, 10, 10)})
    pair = fem.Contact("block_foot", "slab_top", friction=0.2)
    model = fem.Model(mesh, fem.Elastic(210e3, 0.3), formulation="plane_stress", finite_strain=True, contacts=[pair])
    held = fem.Fixed("slab_foot")
    result = model.solve(fem.Static(held), fem.Static(held, fem.Pressure("block_top", 10)))
    assert result.reaction("slab_foot").force[1] == pytest.approx(300, rel=1e-3)
    assert not result.warnings


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*touches at only")
def test_a_frictionless_ring_between_plates_has_lindley_s_force():
    mesh = fem.join({"ring": ring(0.4), "lid": plate("lid", 13, 2 * RADIUS, 7, 1, 1)})
    pairs = [fem.Contact("skin", fem.RigidPlane((0, 0), (0, 1))), fem.Contact("skin", "lid_foot")]
    materials = {"ring": RUBBER, "lid": fem.Elastic(210e3, 0.3)}
    model = fem.Model(mesh, materials, formulation="axisymmetric", finite_strain=True, contacts=pairs)
    result = model.solve(fem.Static(fem.Prescribed("lid_top", x=0, y=-0.6)))
    squeeze = 0.3 / RADIUS
    lindley = 4 * np.pi * CENTRE * RADIUS * 3 * SHEAR_MODULUS * (1.25 * squeeze**1.5 + 50 * squeeze**6)
    assert -result.reaction("lid_top").force[1] == pytest.approx(lindley, rel=0.03)


@pytest.mark.slow
def test_a_ring_that_breaks_loose_lands_on_its_wall_and_seals(tmp_path):
    """A seal presses harder than its fluid, by about what it did when only squeezed."""
    (tmp_path / "ring.geo").write_text(
        'SetFactory("OpenCASCADE");\nDisk(1) = {16.31, 1.31, 0, 1.31};\nRectangle(2) = {13, 2.62, 0, 7, 1};\n'
        'Physical Surface("ring") = {1};\nPhysical Surface("lid") = {2};\nPhysical Curve("skin") = {1};\n'
        'Physical Curve("under") = {2};\nPhysical Curve("back") = {4};\nRecombine Surface{:};\n'
    )
    mesh = fem.read(tmp_path / "ring.geo", size=0.2, order=1, join=False)
    mesh = mesh.named("wet", "edge", lambda x, y: (x < 16.32) & (np.hypot(x - CENTRE, y - RADIUS) < 1.3101))
    groove = fem.RigidProfile([(13, 0), (18.1, 0), (18.1, 2)], radii=0.3)
    pairs = [fem.Contact("skin", groove, friction=0.1), fem.Contact("skin", "under", friction=0.1)]
    materials = {"ring": RUBBER, "lid": fem.Elastic(210e3, 0.3)}
    model = fem.Model(mesh, materials, formulation="axisymmetric", finite_strain=True, contacts=pairs)
    lid = fem.Prescribed("back", x=0, y=-0.6)
    result = model.solve(fem.Static(lid), fem.Static(lid, fem.Pressure("wet", 20)))
    assert 20 < np.median(np.sort(result.contact(pairs[1]).pressure)[-5:]) < 25
    assert not result.warnings
