"""One model goes by every route into a mesh. Each of its groups arrives whole, or a warning names it."""

import pickle
from pathlib import Path

import meshio
import numpy as np
import pytest
import pyvista
import skfem

import fem
from fem.mesh.cells import CELL_TYPES
from fem.mesh.mesh import KINDS
from tests.meshes import block, read_here, with_warnings

# A bar of two boxes, 40 x 10 x 10. A group is its dimension, the box that holds it, and its measure or count.
GROUPS = {
    "bar": (3, (0, 0, 0, 40, 10, 10), 4000),
    "left": (3, (0, 0, 0, 20, 10, 10), 2000),
    "pad": (2, (0, 0, 10, 20, 10, 10), 200),
    "top": (2, (0, 0, 10, 40, 10, 10), 400),
    "joint": (2, (20, 0, 0, 20, 10, 10), 100),
    "group_2_77": (2, (40, 0, 0, 40, 10, 10), 100),
    "lip": (1, (0, 0, 0, 20, 0, 0), 20),
    "rim": (1, (0, 0, 0, 40, 0, 0), 40),
    "origin": (0, (0, 0, 0, 0, 0, 0), 1),
    "marks": (0, (0, 0, 0, 40, 0, 0), 3),
}
UNNAMED = "group_2_77"
SHAPE = """SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 20, 10, 10};
Box(2) = {20, 0, 0, 20, 10, 10};
Coherence;
"""


def widened(box):
    return np.add(box, [-0.1] * 3 + [0.1] * 3).tolist()


def size_of(mesh, name):
    if mesh.region(name).dim == 0:
        return len(mesh.nodes(name))
    return mesh.measure(name)


def modelled(order, folder=None):
    """The model by `Cad`. Given a folder, gmsh also writes it there in every format."""
    with fem.Cad() as cad:
        cad.occ.fragment([(3, cad.occ.addBox(0, 0, 0, 20, 10, 10))], [(3, cad.occ.addBox(20, 0, 0, 20, 10, 10))])
        cad.occ.synchronize()
        gmsh = cad.gmsh
        for name, (dim, box, _) in GROUPS.items():
            tags = [tag for _, tag in gmsh.model.getEntitiesInBoundingBox(*widened(box), dim)]
            if name == UNNAMED:
                gmsh.model.addPhysicalGroup(dim, tags, 77)
            else:
                cad.name(name, KINDS[dim], tags=tags)
        mesh = cad.mesh(6, order=order)
        if folder:
            for version in (2.2, 4.1):
                gmsh.option.setNumber("Mesh.MshFileVersion", version)
                for binary in (1, 0):
                    gmsh.option.setNumber("Mesh.Binary", binary)
                    gmsh.write(str(folder / f"{version}-{('text', 'binary')[binary]}.msh"))
            for suffix in ("med", "unv"):
                gmsh.write(str(folder / f"bar.{suffix}"))
            gmsh.model.mesh.partition(2)
            gmsh.write(str(folder / "partitioned.msh"))
    return mesh


@pytest.fixture(scope="module", params=[1, 2], ids=["first order", "second order"])
def model(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("routes")
    return modelled(request.param, folder), folder


def by_file(name, **options):
    return lambda mesh, folder: read_here(folder / name, **options)


def by_meshio(name):
    return lambda mesh, folder: with_warnings(fem.as_mesh, meshio.read(folder / name, "gmsh"))


def by_change(change):
    return lambda mesh, folder: with_warnings(change, mesh)


def by_script(mesh, folder):
    lines = [SHAPE]
    for name, (dim, box, _) in GROUPS.items():
        kind = ("Point", "Curve", "Surface", "Volume")[dim]
        label = 77 if name == UNNAMED else f'"{name}"'
        lines.append(f"Physical {kind}({label}) = {kind} In BoundingBox{{{str(widened(box))[1:-1]}}};")
    (folder / "bar.geo").write_text("\n".join(lines))
    return read_here(folder / "bar.geo", size=6, order=mesh.blocks[0].type.order)


def flagged(mesh):
    """The mesh for meshio, with its points as vertices too, and each group as flags on the cells."""
    theirs = fem.to_meshio(mesh)
    blocks = [*theirs.cells, meshio.CellBlock("vertex", mesh.nodes("marks")[:, None])]
    flags = {
        name: [np.isin(np.arange(len(cells)), rows) * 1 for cells, rows in zip(blocks, [*sets, []], strict=True)]
        for name, sets in theirs.cell_sets.items()
    }
    for name, nodes in theirs.point_sets.items():
        flags[name] = [np.zeros(len(cells), int) for cells in theirs.cells] + [
            np.isin(blocks[-1].data[:, 0], nodes) * 1
        ]
    return meshio.Mesh(theirs.points, blocks, cell_data=flags)


def by_vtu(mesh, folder):
    pyvista.from_meshio(flagged(mesh)).save(folder / "bar.vtu")
    return read_here(folder / "bar.vtu")


def by_med_families(mesh, folder):
    """As meshio gives a MED file: each combination of groups is a family."""
    theirs = flagged(mesh)
    names = [name for name in GROUPS if GROUPS[name][0]]
    tags = [-sum(theirs.cell_data[name][k] << bit for bit, name in enumerate(names)) for k in range(len(theirs.cells))]
    node_tags = np.zeros(len(mesh.points), int)
    node_tags[mesh.nodes("marks")] = 1
    node_tags[mesh.nodes("origin")] = 2
    theirs = meshio.Mesh(theirs.points, theirs.cells, {"point_tags": node_tags}, {"cell_tags": tags})
    theirs.point_tags = {1: ["marks"], 2: ["marks", "origin"]}
    theirs.cell_tags = {
        tag: [name for bit, name in enumerate(names) if -tag >> bit & 1] for tag in np.unique(np.concatenate(tags))
    }
    return with_warnings(fem.as_mesh, theirs)


def by_one_entity(mesh, folder):
    """Format 2 as programs other than gmsh write it, with every element in the same entity."""
    theirs = meshio.read(folder / "2.2-text.msh", "gmsh")
    theirs.cell_data["gmsh:geometrical"] = [np.ones(len(cells), int) for cells in theirs.cells]
    meshio.write(folder / "one-entity.msh", theirs, "gmsh22", binary=False)
    return read_here(folder / "one-entity.msh")


def by_nastran(mesh, folder):
    theirs = fem.to_meshio(mesh)
    lines = [f"GRID,{k + 1},,{x},{y},{z}" for k, (x, y, z) in enumerate(mesh.points)]
    starts = np.cumsum([1, *map(len, theirs.cells)])
    for start, cells in zip(starts, theirs.cells, strict=False):
        name = {"tetra": "CTETRA", "tetra10": "CTETRA", "triangle": "CTRIA3", "triangle6": "CTRIA6"}.get(cells.type)
        rows = cells.data if name else cells.data[:, :2]
        lines += [
            f"{name or 'CROD'},{start + k},{cells.dim},{str((row + 1).tolist())[1:-1]}" for k, row in enumerate(rows)
        ]
    for number, name in enumerate(GROUPS):
        if name in theirs.point_sets:
            kind, members = "GRID", theirs.point_sets[name] + 1
        else:
            kind = "ELEM"
            members = np.concatenate(
                [start + rows for start, rows in zip(starts, theirs.cell_sets[name], strict=False)]
            )
        lines += [f"SET3,{number},{kind}", *(f",{member}" for member in members)]
    (folder / "bar.bdf").write_text("\n".join(lines))
    return read_here(folder / "bar.bdf")


def by_skfem(mesh, folder):
    theirs = skfem.MeshTet.init_tensor(np.linspace(0, 40, 5), np.linspace(0, 10, 2), np.linspace(0, 10, 2))
    if mesh.blocks[0].type.order == 2:
        theirs = skfem.MeshTet2.from_mesh(theirs)

    def within(name):
        low, high = np.reshape(widened(GROUPS[name][1]), (2, 3, 1))
        return lambda x: ((x > low) & (x < high)).all(axis=0)

    theirs = theirs.with_subdomains({name: within(name) for name in GROUPS if GROUPS[name][0] == 3})
    faces = {name: within(name) for name in GROUPS if GROUPS[name][0] == 2}
    return with_warnings(fem.as_mesh, theirs.with_boundaries(faces, boundaries_only=False))


def beside(mesh, cell, first):
    other = block(cell, start=50)
    bodies = [("it", mesh), ("other", fem.Mesh(other.points, other.cells))]
    return fem.join(dict(bodies if first else bodies[::-1]))


def by_result(mesh, folder):
    result = fem.Model(mesh, fem.Elastic(2e5, 0.3)).solve(fem.Static(fem.Fixed(UNNAMED), fem.Pressure("pad", 1)))
    return fem.Result.load(result.save(folder / "result")).mesh, ""


GMSH_FILES = ["2.2-text.msh", "2.2-binary.msh", "4.1-text.msh", "4.1-binary.msh"]
ROUTES = {
    "Cad": by_change(lambda mesh: mesh),
    "script": by_script,
    **{name: by_file(name) for name in (*GMSH_FILES, "partitioned.msh", "bar.med", "bar.unv")},
    "one entity": by_one_entity,
    "raised file": by_file("4.1-text.msh", order=2),
    "Nastran": by_nastran,
    "VTU": by_vtu,
    **{f"meshio {name}": by_meshio(name) for name in GMSH_FILES},
    "meshio sets": by_change(lambda mesh: fem.as_mesh(fem.to_meshio(mesh))),
    "meshio labels": by_change(lambda mesh: fem.as_mesh(flagged(mesh))),
    "meshio families": by_med_families,
    "pyvista": by_change(lambda mesh: fem.as_mesh(pyvista.from_meshio(flagged(mesh)))),
    "scikit-fem": by_skfem,
    "second order": by_change(fem.second_order),
    "joined first": by_change(lambda mesh: beside(mesh, "hexahedron", True)),
    "joined last": by_change(lambda mesh: beside(mesh, "tetra", False)),
    "joined after second order, and raised": by_change(lambda mesh: fem.second_order(beside(mesh, "tetra10", False))),
    "joined after first order, and raised": by_change(lambda mesh: fem.second_order(beside(mesh, "tetra", False))),
    "moved": by_change(lambda mesh: mesh.moved((1, 2, 3), degrees=30)),
    "pickled": by_change(lambda mesh: pickle.loads(pickle.dumps(mesh))),
    "result folder": by_result,
}


def name_by(route, name):
    """What a format calls the group."""
    if route == "Nastran":
        return f"set_{list(GROUPS).index(name)}"
    if route in ("VTU", "pyvista", "meshio labels"):
        return f"{name}_1"
    if name == UNNAMED:
        return {"bar.med": "G_2D_77", "bar.unv": "PhysicalSurface77"}.get(route, name)
    return name


@pytest.mark.filterwarnings("ignore::fem.ModelWarning")
@pytest.mark.parametrize("route", ROUTES)
def test_every_group_arrives_whole_or_is_named_in_a_warning(model, route):
    mesh, said = ROUTES[route](*model)
    for group, (dim, _, size) in GROUPS.items():
        name = name_by(route, group)
        if route == "scikit-fem" and dim < 2:
            continue  # the source has no such group
        if route == "bar.unv" and dim == 0:  # gmsh writes the group, and not its points
            assert name not in mesh.regions and f"{name!r} holds nothing" in said
        else:
            assert (name, mesh.region(name).dim, size_of(mesh, name)) == (name, dim, pytest.approx(size))


def test_meshio_s_unnamed_groups_of_format_4_are_named_as_doubtful(model):
    assert f"{UNNAMED!r} may be incomplete" in by_meshio("4.1-text.msh")(*model)[1]
    assert not by_meshio("2.2-text.msh")(*model)[1].count(UNNAMED)


def test_a_pressure_acts_on_all_of_a_group_that_overlaps_another(model):
    mesh = fem.second_order(by_meshio("4.1-text.msh")(*model)[0])
    result = fem.Model(mesh, fem.Elastic(210e3, 0.3)).solve(fem.Static(fem.Fixed(UNNAMED), fem.Pressure("top", 0.1)))
    assert result.reaction(UNNAMED).force[2] == pytest.approx(40)


@pytest.mark.parametrize("suffix", ["msh", "unv", "bdf"])
@pytest.mark.parametrize("order", [1, 2])
def test_the_lines_that_gmsh_writes_by_default_do_not_stop_a_solid(tmp_path, suffix, order):
    with fem.Cad() as cad:
        cad.occ.addBox(0, 0, 0, 40, 10, 10)
        cad.mesh(10, order=order)
        cad.gmsh.write(str(tmp_path / f"box.{suffix}"))
    mesh, said = read_here(tmp_path / f"box.{suffix}")
    assert mesh.measure() == pytest.approx(4000, rel=1e-6)
    assert ("line elements" in said) == (suffix == "bdf")  # there, a line is a beam or a rod
    assert "mixes" not in said and "dropped" not in said


def test_med_s_groups_of_nodes_are_read():
    """Two bricks along x, with the nodes of each end as a group."""
    mesh, said = read_here(Path(__file__).parents[2] / "mesh_files" / "node_groups.med")
    x = mesh.points[:, 0]
    assert x[mesh.nodes("clamp")].tolist() == [x.min()] * 4 and x[mesh.nodes("tip")].tolist() == [x.max()] * 4
    assert len(mesh.region("steel").members) == 2 and not said


def cube_with(cells, **sets):
    """A unit brick for meshio, with a ninth node beside it."""
    points = [*CELL_TYPES["hexahedron"].reference, (2, 0, 0)]
    blocks = [("hexahedron", [range(8)]), *cells]
    return with_warnings(fem.as_mesh, meshio.Mesh(points, blocks, **sets))


@pytest.mark.parametrize(
    ("cells", "sets", "size"),
    [
        ([], {"point_sets": {"it": [0, 8]}}, 1),
        ([("line", [(0, 1), (1, 8)])], {"cell_sets": {"it": [[], [0, 1]]}}, 1),
        ([("quad", [(0, 1, 2, 3), (1, 8, 6, 5)])], {"cell_sets": {"it": [[], [0, 1]]}}, 1),
        ([("quad", [(4, 5, 6, 7), (0, 1, 2, 8)])], {"cell_sets": {"it": [[], [0, 1]]}}, 1),
        ([("quad", [(4, 5, 6, 7), (0, 1, 2, 7)])], {"cell_sets": {"it": [[], [0, 1]]}}, 1),
    ],
)
def test_a_group_that_is_partly_off_the_body_is_named(cells, sets, size):
    mesh, said = cube_with(cells, **sets)
    assert size_of(mesh, "it") == pytest.approx(size) and "'it' lost 1 of its 2" in said


def test_a_line_that_is_listed_both_ways_counts_once_and_a_brace_is_told():
    mesh, said = cube_with([("line", [(0, 1), (1, 0), (0, 6)])], cell_sets={"it": [[], [0, 1]], "none": [[], []]})
    assert mesh.measure("it") == pytest.approx(1)
    assert "1 line elements join nodes" in said and "'none' holds nothing" in said


def test_groups_of_one_name_are_all_kept():
    cells = [("quad", [(0, 1, 2, 3)]), ("line", [(0, 1)])]
    mesh, said = cube_with(cells, cell_sets={"it": [[0], [0], [0]]}, point_sets={"it": [0], "it (point)": [1, 2]})
    assert [region.dim for region in mesh.regions.values()] == [3, 2, 1, 0, 0] and "'it (edge)'" in said


def test_polylines_and_poly_vertices_mark_a_solid():
    cells = [8, *range(8), 3, 0, 1, 2, 2, 4, 5]
    grid = pyvista.UnstructuredGrid(cells, [12, 4, 2], CELL_TYPES["hexahedron"].reference)
    grid.cell_data["part"] = [1, 2, 3]
    mesh = fem.as_mesh(grid)
    assert [size_of(mesh, f"part_{k}") for k in (1, 2, 3)] == pytest.approx([1, 2, 2])


@pytest.mark.parametrize(
    ("lines", "sizes", "warning"),
    [
        ('Physical Surface("it") = {1}; Physical Volume("it") = {1};', {"it": 2000, "it (face)": 100}, "'it (face)'"),
        ('Physical Surface("it") = {1, 99};', {"it": 100}, "'it' names the surface 99"),
        ("Physical Surface(5) = {99};", {}, "'group_2_5' names the surface 99"),
        ('Physical Curve("it") = Curve In BoundingBox{7, 7, 7, 8, 8, 8};', {}, "'it' holds nothing"),
        ('Physical Volume("volume_1") = {1, 2};', {"volume_1": 4000}, ""),
        ('Physical Surface("it") = {1, 1}; Physical Surface("it") += {-1};', {"it": 100}, ""),
        (
            'Physical Volume("it") = {1}; Box(3) = {9, 0, 0, 2, 10, 10};\n'
            "BooleanDifference{ Volume{1}; Delete; }{ Volume{3}; Delete; }",
            {},
            'renumber what the groups "it" hold',
        ),
    ],
)
def test_a_script_s_awkward_groups(tmp_path, lines, sizes, warning):
    (tmp_path / "bar.geo").write_text(SHAPE + lines)
    mesh, said = read_here(tmp_path / "bar.geo", size=20, order=1)
    assert {name: mesh.measure(name) for name in sizes} == pytest.approx(sizes)
    assert warning in said and ("group" in said) == bool(warning)


def test_a_region_that_was_named_before_a_cut_is_told_and_one_named_after_it_is_whole():
    with fem.Cad() as cad:
        cad.occ.addBox(0, 0, 0, 40, 10, 10)
        cad.name("early", "face", z=10)
        cad.occ.cut([(3, 1)], [(3, cad.occ.addBox(10, -1, 5, 10, 12, 6))])
        cad.name("late", "face", z=10)
        mesh, said = with_warnings(cad.mesh, 10, order=1)
    assert mesh.measure("late") == pytest.approx(300)
    assert "'early' changed after it was named" in said and "late" not in said


def test_cad_keeps_gmsh_s_own_group_of_the_same_name_each_time_that_it_meshes():
    with fem.Cad() as cad:
        cad.occ.addBox(0, 0, 0, 4, 2, 1)
        cad.name("it", "face", x=0)
        cad.gmsh.model.addPhysicalGroup(3, [1], name="it")
        first, said = with_warnings(cad.mesh, 2, order=1)
        second = cad.mesh(1, order=1)
    for mesh in (first, second):
        assert {name: mesh.measure(name) for name in mesh.regions} == pytest.approx({"it": 2, "it (volume)": 8})
    assert "'it (volume)'" in said


def test_a_region_with_the_name_of_a_body_survives_a_join():
    mesh, said = with_warnings(
        fem.join, {"x1": block("hexahedron"), "other": block("tetra", start=5).renamed(x1="end")}
    )
    assert (mesh.measure("x1"), mesh.measure("x1 (face)")) == pytest.approx((2, 1)) and "'x1 (face)'" in said


def test_raising_fills_a_face_of_nodes_and_tells_of_a_row_of_them():
    mesh = block("hexahedron").named("end", "point", lambda x, y, z: x < 1e-9)
    mesh, said = with_warnings(fem.second_order, mesh.named("row", "point", lambda x, y, z: y + z < 1e-9))
    assert np.array_equal(mesh.nodes("end"), mesh.nodes("x0"))
    assert "'row' lacks the new middle nodes" in said and "'end'" not in said and "'corner'" not in said
