"""The Nastran and universal readers, held to their formats."""

import pytest

import fem
from tests.meshes import read_here

CORNERS = [(0, 0, 0), (10, 0, 0), (10, 10, 0), (0, 10, 0), (0, 0, 10), (10, 0, 10), (10, 10, 10), (0, 10, 10)]
NODES = [(k + 1, *corner) for k, corner in enumerate(CORNERS)]
GRIDS = "".join(f"GRID,{k},,{x}.,{y}.,{z}.\n" for k, x, y, z in NODES)
BRICK = "CHEXA,1,1,1,2,3,4,5,6\n,7,8\n"
LARGE_FIRSTS = "".join(f"GRID*   {k:<32}{x:<16.1f}{y:<16.1f}*G{k}\n" for k, x, y, _ in NODES)
LARGE_SECONDS = "".join(f"*G{k:<6}{z:<16.1f}\n" for k, _, _, z in NODES)


def columns(*fields):
    return "".join(f"{item:<8}" for item in fields) + "\n"


@pytest.fixture
def read(tmp_path):
    def written_and_read(text, suffix="bdf"):
        (tmp_path / f"part.{suffix}").write_text(text)
        return read_here(tmp_path / f"part.{suffix}")

    return written_and_read


CUBES = {
    "a numbered marker": GRIDS + "CHEXA,1,1,1,2,3,4,5,6,+1\n+1,7,8\n",
    "a bare number as marker": GRIDS + "CHEXA,1,1,1,2,3,4,5,6,11\n11,7,8\n",
    "a marker with no sign": GRIDS + "CHEXA,1,1,1,2,3,4,5,6,H1\nH1,7,8\n",
    "a marker that the next line omits": GRIDS + "CHEXA,1,1,1,2,3,4,5,6,+1\n,7,8\n",
    "an early marker": GRIDS + "CHEXA,1,1,1,2,3,4,+A\n+A,5,6,7,8\n",
    "one long line": GRIDS + "CHEXA,1,1,1,2,3,4,5,6,7,8\n",
    "commas at the end": GRIDS + "CHEXA,1,1,1,2,3,4,5,6,,,\n,7,8,,,\n",
    "signed numbers": GRIDS.replace(",10.", ",+1.+1") + BRICK,
    "large free fields": "".join(f"GRID*,{k},,{x}.,{y}.,*G{k}\n*G{k},{z}.\n" for k, x, y, z in NODES) + BRICK,
    "large free fields on one line": GRIDS.replace("GRID", "GRID*") + BRICK,
    "continuations after all their parents": LARGE_FIRSTS + BRICK + LARGE_SECONDS,
    "continuations before their parents": LARGE_SECONDS + LARGE_FIRSTS + BRICK,
    "remarks past column 80": GRIDS + columns("CHEXA", 1, 1, *range(1, 7), "", "steel, hot") + columns("", 7, 8),
    "tabs": GRIDS + "CHEXA\t1\t1\t1\t2\t3\t4\t5\t6\n\t7\t8\n",
    "defaults that move nothing": "GRDSET,,,,,,,456\n" + GRIDS + BRICK,
    "a replicated load": GRIDS + BRICK + "FORCE,1,1,,1.,1.\n=,=,*1,==\n=2\n",
}


@pytest.mark.parametrize("text", CUBES.values(), ids=CUBES)
def test_nastran_s_spellings_of_a_cube(read, text):
    mesh, _ = read(text)
    assert mesh.points.tolist() == [list(corner) for corner in CORNERS]
    assert mesh.measure("property_1") == pytest.approx(1000)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GRIDS + "CQUAD4,1,1,1,2,3,4\n=,*1,=,*4,*4,*4,*4\n=1\n", "line 10: .* replicated"),
        (GRIDS + "=(3)\n" + BRICK, "line 9: .* replicated"),
        (LARGE_FIRSTS + BRICK, "line 1: this GRID lacks its continuation"),
        (GRIDS + BRICK + "PSOLID,1,1\n" + columns("", "CTETRA", 2, 1, 1, 2, 3, 5), "line 11: .* columns"),
        (GRIDS + BRICK + columns("", "CTETRA", 2, 1, 1, 2, 3, 5), "line 9: cannot read this CHEXA"),
        (GRIDS + BRICK + "GRID 9 0 1. 2. 3.\n", "line 11: .* columns"),
        (f"GRID*   {9:<32}{1.0:<16}{2.0:<16}\n+       1.234567890E+01\n" + GRIDS + BRICK, "line 1: cannot read"),
        (GRIDS + "CTETRA,1,1,1,2,3,5,6,7\n", "this CTETRA has 6 nodes"),
        (GRIDS + BRICK + "CQUAD4,1,2,1,2,3,4\n", "two elements have the number 1"),
        ("GRDSET,,5\n" + GRIDS + BRICK, "coordinate system"),
        (GRIDS + BRICK + "CTRIAX6,2,1,1,,2,,3\n", "does not read CTRIAX6"),
        (GRIDS + BRICK + "SELOC,1,1,2,3,4,5,6\n", "does not read SELOC"),
    ],
)
def test_nastran_refuses_what_it_would_misread(read, text, message):
    with pytest.raises(fem.InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("lines", "warning"),
    [
        ("CBUSH,2,9,1,7\nCONM2,3,1,,5.\nRBE2,4,1,123,2,3\n", "1 CBUSH, 1 CONM2, 1 RBE2"),
        ("CBAR,2,9,1,2,0.,0.,1.\n", "line elements (1 CBAR)"),
        ("CQUAD4,2,9,1,2,3,4\n", "plane elements (1 CQUAD4)"),
        ("GRID,9,,0.,0.,0.,,123\n", "constraints on GRID"),
        ("SET1,12,1,THRU,4\n", "SET1 12"),
        ("SET3,5,GRID,1,THRU,4,99\n", "'set_5' lost 1"),
    ],
)
def test_nastran_tells_what_it_leaves_out(read, lines, warning):
    mesh, said = read(GRIDS + BRICK + lines)
    assert mesh.measure() == pytest.approx(1000) and warning in said


def test_nastran_s_plane_elements_may_lack_their_middle_nodes_and_pad_their_property(read):
    mesh, _ = read(GRIDS + "CTRIA6,1,7,1,2,3\nCTRIA3,2,07,1,3,4,30.\n")
    assert mesh.measure("property_7") == pytest.approx(100)


def dataset(number, *records):
    lines = [record if isinstance(record, str) else "".join(f"{item:10}" for item in record) for record in records]
    return "\n".join(["    -1", f"{number:6}", *lines, "    -1", ""])


def group(name, *members, number=1):
    return [(number, 0, 0, 0, 0, 0, 0, len(members)), name, *((kind, tag, 0, 0) for kind, tag in members)]


def universal(*datasets, elements=()):
    """A cube, whose bottom and top are the elements 2 and 3."""
    nodes = [record for k, *place in NODES for record in ((k, 1, 1, 11), "".join(f"{x:25.16E}" for x in place))]
    cube = [(1, 115, 1, 1, 7, 8), range(1, 9), (2, 94, 1, 1, 7, 4), range(1, 5), (3, 71, 1, 1, 7, 4), range(5, 9)]
    return dataset(2411, *nodes) + dataset(2412, *cube, *elements) + "".join(datasets)


def system(kind, origin):
    rows = ["1.0 0.0 0.0", "0.0 1.0 0.0", "0.0 0.0 1.0", f"{origin} 0.0 0.0"]
    return dataset(2420, (1,), "part", (1, kind, 0), "system", *rows)


SPRING = [(4, 136, 1, 1, 7, 2), (1, 7)]


@pytest.mark.parametrize(
    ("text", "areas", "warning"),
    [
        (
            universal(dataset(2467, *group("", (8, 2), number=4), *group("lid", (8, 3)))),
            {"group_4": 100, "lid": 100},
            "",
        ),
        (universal(dataset(2430, (1, 0, 0, 0, 0, 0, 0, 2), "ends", (8, 2, 8, 3))), {"ends": 200}, ""),
        (universal(dataset(2477, *group("it", (8, 2)), *group("it", (8, 3)))), {"it": 200}, "'it', and were merged"),
        (universal(dataset(2477, *group("it", (8, 2), (5, 1)))), {"it": 100}, "'it' lost 1"),
        (universal(dataset(2477, *group("it", (8, 2), (8, 4))), elements=SPRING), {"it": 100}, "'it' lost 1"),
        (universal(dataset(2477, *group("corner", (8, 9)))), {}, "'corner' holds nothing"),
        (universal(elements=SPRING), {}, "1 springs"),
        (universal(system(0, 0.0)), {}, ""),
        (universal(system(0, 5.0)), {}, "8 nodes name a coordinate system"),
        (universal(system(1, 0.0)), {}, "8 nodes name a coordinate system"),
    ],
    ids=range(10),
)
def test_a_universal_file_keeps_its_groups_or_tells(read, text, areas, warning):
    mesh, said = read(text, "unv")
    assert mesh.measure() == pytest.approx(1000)
    assert {name: mesh.measure(name) for name in areas} == pytest.approx(areas)
    assert warning in said and bool(said) == bool(warning)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (universal(dataset(2477, *group("body", (8, 1), (8, 9)))), "names the element 9"),
        (universal(dataset(2477, *group("ends", (8, 2), (8, 3))[:-1])), "'ends' has not the 2 members"),
        (universal(dataset(2477, *group("it", (8, 2))), elements=[(2, 94, 1, 1, 7, 4), (1, 2, 6, 5)]), "unclear"),
        (universal(elements=[(4, 117, 1, 1, 7, 8), range(1, 9)]), "type 117"),
    ],
    ids=range(4),
)
def test_a_universal_file_that_would_be_misread_is_refused(read, text, message):
    with pytest.raises(fem.InputError, match=message):
        read(text, "unv")


@pytest.mark.parametrize("suffix", ["bdf", "unv"])
@pytest.mark.parametrize("quads", [False, True], ids=["wedges", "bricks"])
def test_the_node_order_of_second_order_cells_is_gmsh_s_too(tmp_path, suffix, quads):
    with fem.Cad() as cad:
        cad.occ.extrude([(2, cad.occ.addRectangle(0, 0, 0, 8, 4))], 0, 0, 2, [2], recombine=True)
        written = cad.mesh(4, quads=quads, complete=False)
        cad.gmsh.option.setNumber("Mesh.BdfFieldFormat", 0)
        cad.gmsh.write(str(tmp_path / f"part.{suffix}"))
    mesh, _ = read_here(tmp_path / f"part.{suffix}")
    assert list(mesh.cells) == list(written.cells) == ["hexahedron20" if quads else "wedge15"]
    assert (mesh.measure(), mesh.quality.min()) == pytest.approx((64, written.quality.min()), rel=1e-4)
