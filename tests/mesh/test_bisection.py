"""Bisection must leave a conforming mesh of the same body, with the same regions."""

import numpy as np
import pytest

import fem
from fem.mesh.bisection import bisected
from fem.mesh.cad.sizing import cell_sizes
from fem.mesh.rays import RayCaster
from tests.meshes import block, distorted, mirrors, model_of, rod

SIMPLICES = ["triangle6", "tetra10"]


def random_factors(mesh, seed=0):
    return np.random.default_rng(seed).choice([1, 1, 1, 0.7, 0.3], len(mesh.points))


@pytest.mark.parametrize("cell", SIMPLICES)
def test_a_bisected_mesh_passes_the_patch_test(cell):
    mesh = distorted(block(cell))
    for seed in range(2):
        mesh, _ = bisected(mesh, random_factors(mesh, seed))
    assert len(mesh.topology.boundary) == len(mesh.region("outside").members)  # a hanging node would add inner sides
    result = model_of(mesh, formulation="plane_stress").solve(fem.Static(*mirrors(mesh), fem.Pressure("x1", -100)))
    assert result.field("stress_xx") == pytest.approx(100, abs=1e-3)


def test_curved_cells_and_regions_of_every_kind_keep_their_measure():
    mesh = fem.select(rod(size=10), "rim", "edge", nearest=(10, 0, 0))
    mesh = mesh.named("half", "volume", lambda x, y, z: z < 45).named("nodes", "point", lambda x, y, z: z < 1e-6)
    finer, parents = bisected(mesh, random_factors(mesh))
    assert finer.cell_count > 2 * mesh.cell_count
    assert finer.quality.min() > 0
    for name in (None, "skin", "left", "rim", "half"):
        assert finer.measure(name) == pytest.approx(mesh.measure(name), rel=1e-5)
    assert np.array_equal(finer.nodes("nodes"), finer.nodes("left"))
    assert np.isin(parents[finer.region("half").members], mesh.region("half").members).all()


@pytest.mark.parametrize("cell", SIMPLICES)
def test_cells_shrink_where_asked_and_not_below_the_least_size(cell):
    mesh = block(cell, (8, 1, 1), (8, 1, 1))
    factors = np.where(mesh.points[:, 0] < 1.1, 0.2, 1.0)
    finer, parents = bisected(mesh, factors)
    ratios = cell_sizes(finer) / cell_sizes(mesh)[parents]
    centres = finer.points[finer.blocks[0].nodes].mean(axis=1)
    assert 0.1 < np.median(ratios[centres[:, 0] < 1]) < 0.3
    assert ratios[centres[:, 0] > 5] == pytest.approx(1)
    assert bisected(mesh, factors, least_size=1)[0].cell_count == mesh.cell_count


def test_rays_measure_a_tube_and_a_plate():
    tube = rod(size=4, bore=6)
    caster = RayCaster(tube.points, tube.side_blocks(tube.topology.boundary))
    starts = np.array([[9.0, 0, 30], [9, 0, 30], [8, 0, 10], [30, 0, 10]])
    distances, cosines = caster.exits(starts, np.array([[-1.0, 0, 0], [1, 0, 0], [0, 0, 1], [1, 0, 0]]))
    bore = np.hypot(*tube.points[tube.nodes("bore"), :2].T).mean()
    assert distances == pytest.approx([9 - bore, 1, 50, np.inf], abs=0.06)
    assert cosines == pytest.approx([1, 1, 1, 0], abs=0.02)

    plate = block("quad8", (4, 1, 1))
    caster = RayCaster(plate.points, plate.side_blocks(plate.topology.boundary))
    assert np.ravel(caster.exits(np.array([[1, 0.2]]), np.array([[0.6, 0.8]]))) == pytest.approx([1, 0.8])
