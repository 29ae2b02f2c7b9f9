"""A half or a sector gives what the whole part gives, or says why not."""

from math import pi

import numpy as np
import pytest

import fem
from tests.shapes import annulus, grid, said, sheet

pytestmark = pytest.mark.filterwarnings("ignore::fem.ModelWarning")
CYCLIC = fem.Cyclic("first", "second", 12)


def sector():
    return sheet(annulus(20, 100, 30, 3, 12), thickness=5)


@pytest.mark.parametrize("at", [None, (100, 0), (130, 0)])
@pytest.mark.parametrize("rigid", [False, True])
def test_a_remote_point_on_half_a_bar_acts_as_on_the_whole(at, rigid):
    point = fem.RemotePoint("x1", at=at, rigid=rigid)
    half = sheet(grid((0, 100, 10), (0, 10, 2))).solve(
        fem.Static(fem.Fixed("x0"), fem.Symmetry("y0"), fem.Force(point, (100, 0)))
    )
    whole = sheet(grid((0, 100, 10), (-10, 10, 4))).solve(fem.Static(fem.Fixed("x0"), fem.Force(point, (200, 0))))
    places = [(99, 1), (99, 9), (50, 5)]
    assert half.probe("stress", places) == pytest.approx(whole.probe("stress", places), abs=0.05)
    assert half.probe("displacement", places) == pytest.approx(whole.probe("displacement", places), abs=1e-9)
    assert not half.warnings
    assert any("shares the plane" in note for note in fem.Outcome(half).notes) == (rigid or at is not None)


@pytest.mark.parametrize("load", ["moment", "flexible", "rigid"])
def test_half_of_a_tapered_section_bends_as_the_whole(load):
    """The half alone has a product of inertia, which the whole has not."""

    def bent(start, cells, share, *supports):
        box = grid((0, 20, 2), (0, 6, 2), (start, 3, cells))
        mesh = fem.Mesh(
            box.points * np.stack([1 + 0 * (y := box.points[:, 1]), 1 + 0 * y, 1 + y / 3], 1), box.cells, box.regions
        )
        where = "x1" if load == "moment" else fem.RemotePoint("x1", rigid=load == "rigid")
        held = fem.Fixed(fem.RemotePoint("x0"))
        model = fem.Model(mesh, fem.Elastic(200e3, 0.3))
        return model.solve(fem.Static(held, *supports, fem.Moment(where, (0, 0, 1e3 * share))))

    places = [(20, 6, 8), (20, 0, 1), (1, 3, 4)]
    half, whole = bent(0, 1, 0.5, fem.Symmetry("z0")), bent(-3, 2, 1)
    assert half.probe("displacement", places) == pytest.approx(whole.probe("displacement", places), abs=1e-9)


def test_what_does_not_share_the_mirror_is_named():
    model, held = sheet(grid((0, 100, 5), (0, 10, 1))), (fem.Fixed("x0"), fem.Symmetry("y0"))
    sideways = fem.Force(fem.RemotePoint("x1", at=(100, 0)), (100, 5))
    assert said(model.solve(fem.Static(*held, sideways)), "remote point 'x1' does not share")
    assert said(model.solve(fem.Static(*held, fem.Moment("x1", 100))), "turned the opposite way")
    askew = fem.Orthotropic((1e5, 1e4, 1e4), (0.3, 0.3, 0.3), (5e3, 5e3, 4e3), axes=[(1, 1, 0), (-1, 1, 0), (0, 0, 1)])
    assert said(sheet(model.mesh, askew).solve(fem.Static(*held, fem.Force("x1", (1, 0)))), "axes are mirrored")


@pytest.mark.parametrize(
    "load",
    [
        fem.Torque("in", 1e4, axis="z", origin=(0, 0, 0)),
        fem.Torque("in", 1e4),
        fem.Moment("in", 1e4),
        fem.Moment(fem.RemotePoint("in", at=(0, 0), rigid=True), 1e4),
        fem.Moment(fem.RemotePoint("in", at=(0, 0)), 1e4),
        fem.Moment(fem.RemotePoint("in"), 1e4),
        fem.Torque(fem.RemotePoint("in", rigid=True), 1e4),
    ],
    ids=repr,
)
def test_every_way_to_twist_a_sector_twists_the_disc(load):
    result = sector().solve(fem.Static(CYCLIC, fem.Fixed("out"), load))
    assert result.peak("max_shear").value == pytest.approx(12e4 / (2 * pi * 20**2 * 5), rel=0.04)
    assert result.probe("max_shear", (50, 5)) == pytest.approx(12e4 / (2 * pi * 2525 * 5), rel=0.01)
    assert not result.warnings


@pytest.mark.parametrize(
    "load",
    [
        fem.Gravity((0, -9810)),
        fem.Spin(100, origin=(50, 0, 0)),
        fem.Spin(100, axis="x"),
        fem.Torque("in", 1e4, origin=(5, 0, 0)),
        fem.Force(fem.RemotePoint("in", at=(0, 0)), (100, 0)),
    ],
    ids=repr,
)
def test_a_load_that_differs_between_sectors_is_refused(load):
    with pytest.raises(fem.InputError, match="not alike in all sectors"):
        sector().solve(fem.Static(CYCLIC, fem.Fixed("out"), load))


@pytest.mark.parametrize("condition", [fem.Force("in", (100, 0)), fem.Fixed("in", "x")], ids=repr)
def test_a_direction_that_turns_with_the_sector_is_named(condition):
    assert said(sector().solve(fem.Static(CYCLIC, fem.Fixed("out"), condition)), "turns from one sector to the next")
