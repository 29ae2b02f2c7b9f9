"""Edges and vertices of a solid as regions, with supports and loads on them."""

import numpy as np
import pytest

import fem
from tests.meshes import SOLID, STEEL, block, rod
from tests.shapes import grid

pytestmark = pytest.mark.filterwarnings("ignore::fem.ModelWarning")
KNIFE_EDGES = """format = 1
part = { file = "bar.geo", size = 10 }
materials = { name = "steel" }
loads = { type = "pressure", region = { plane = { z = 10 } }, value = 0.1 }
supports = [
    { type = "fixed", region = { nearest = [0, 10, 0], kind = "edge" } },
    { type = "fixed", components = "z", region = { where = "x > 199.9 and z < 0.1", kind = "edge" } },
]
"""


@pytest.mark.parametrize("cell", SOLID)
def test_the_edges_of_a_box_are_found_in_every_way(cell):
    named = block(cell)
    mesh = fem.Mesh(named.points, named.cells, {"top": named.region("z1")})
    ways = [
        ({"nearest": (0.3, -0.1, 0)}, 2),
        ({"nearest": (2, 0.9, 1.1)}, 1),
        ({"plane": ((0, 0, 0), "x")}, 4),
        ({"box": ((-1, -1, -1), (3, 0.6, 0.1))}, 3),
        ({"of": ["top"]}, 6),
    ]
    for way, length in ways:
        assert fem.select(mesh, "line", "edge", **way).measure("line") == pytest.approx(length)
    across = mesh.named("line", "edge", lambda x, y, z: (abs(x - 1) < 1e-6) & (z < 1e-6))
    assert across.measure("line") == pytest.approx(1)
    assert len(mesh.named("corners", "vertex", lambda x, y, z: x > -1).nodes("corners")) == 8
    corner = fem.select(mesh, "corner", "vertex", nearest=(1.4, 0.6, 0.6))
    assert corner.points[corner.nodes("corner")].tolist() == [[2, 1, 1]]


def test_a_rim_is_one_curved_edge():
    mesh = fem.select(rod(bore=5), "rim", "edge", nearest=(0, 5.5, 60))
    assert mesh.measure("rim") == pytest.approx(10 * np.pi, rel=1e-3)
    with pytest.raises(fem.InputError, match="No edge is near"):
        fem.select(mesh, "far", "edge", nearest=(0, 0, 500))
    with pytest.raises(fem.InputError, match="No vertex lies"):
        fem.Mesh(mesh.points, mesh.cells).named("none", "vertex", lambda x, y, z: z > -1)


def test_a_plane_mesh_has_vertices():
    mesh = fem.select(grid((0, 4, 4), (0, 2, 2)), "corner", "vertex", nearest=(3, 1.5))
    assert mesh.points[mesh.nodes("corner")].tolist() == [[4, 2]]


def test_a_force_on_an_edge_is_spread_by_length():
    mesh = fem.select(block("tetra10"), "line", "edge", nearest=(1, 0, 1))
    result = fem.Model(mesh, STEEL).solve(fem.Static(fem.Fixed("x0"), fem.Force("line", (0, 0, -3))))
    assert result.reaction("x0").force == pytest.approx([0, 0, 3], abs=1e-7)
    assert result.reaction("x0").moment == pytest.approx([0, -3, 0], abs=1e-7)
    assert result.description["suspects"]["line"] == "a point or line load"


BY_NUMBER = KNIFE_EDGES.replace('{ nearest = [0, 10, 0], kind = "edge" }', '"edge_4"').replace(
    'where = "x > 199.9 and z < 0.1"', "of = [8]"
)


@pytest.mark.parametrize("job", [KNIFE_EDGES, BY_NUMBER], ids=["by place", "by number"])
def test_a_job_rests_a_bar_on_knife_edges(job, tmp_path):
    (tmp_path / "bar.geo").write_text('SetFactory("OpenCASCADE");\nBox(1) = {0, 0, 0, 200, 20, 10};\n')
    (tmp_path / "job.toml").write_text(job)
    deflection = fem.read_job(tmp_path / "job.toml").run().quantities["peak_displacement"].value
    assert deflection == pytest.approx(5 * 2 * 200**4 / (384 * 210e3 * 20 * 10**3 / 12), rel=0.015)
