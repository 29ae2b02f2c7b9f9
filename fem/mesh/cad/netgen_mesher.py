"""Meshes gmsh's solids with Netgen, and hands the cells back to gmsh's entities, so that every region is kept."""

import itertools
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from fem.core.arrays import Floats, Ints
from fem.mesh.cad.editing import boundary_of
from fem.mesh.cad.failures import MeshingError
from fem.mesh.cad.feature_sizes import edge_seeds
from fem.mesh.cad.request import Refinement, Request
from fem.mesh.cad.size_fields import Seeds
from fem.mesh.cad.sizing import Sizing, cell_sizes

# For each dimension, gmsh's numbers for the cell types of first and second order, and the ends of its mid-side nodes.
_GMSH_TYPES = {1: (1, 8), 2: (2, 9), 3: (4, 11)}
_GMSH_EDGES = {1: [(0, 1)], 2: [(0, 1), (1, 2), (2, 0)], 3: [(0, 1), (1, 2), (2, 0), (3, 0), (3, 2), (3, 1)]}
_NETGEN_EDGES = [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3)]
_MOST_DIVISIONS = 12


def _refinement_seeds(model: Any, refinement: Refinement) -> Seeds:
    size = refinement.size
    if refinement.dim == 0:
        points = np.array([model.getValue(0, tag, []) for tag in refinement.tags])
        return Seeds(points, np.full(len(points), size))
    if refinement.dim == 2:
        return Seeds(face_sizes=dict.fromkeys(refinement.tags, size))
    return Seeds.joined([edge_seeds(model, tag, model.occ.getMass(1, tag), size) for tag in refinement.tags])


def _imposed_seeds(sizing: Sizing) -> Seeds:
    """Return seeds all through the earlier mesh, as close together as the sizes that they ask for."""
    if sizing.mesh is None or sizing.sizes is None:
        return Seeds()
    corners = np.vstack([block.nodes[:, :4] for block in sizing.mesh.blocks])
    divisions = np.ceil(cell_sizes(sizing.mesh) / sizing.sizes[corners].min(axis=1)).clip(1, _MOST_DIVISIONS)
    nodes = np.unique(corners)
    seeds = [Seeds(sizing.mesh.points[nodes], sizing.sizes[nodes])]
    for count in np.unique(divisions[divisions > 1]).astype(int):
        weights = np.array([row for row in itertools.product(range(count + 1), repeat=4) if sum(row) == count]) / count
        cells = corners[divisions == count]
        seeds.append(
            Seeds((weights @ sizing.mesh.points[cells]).reshape(-1, 3), (sizing.sizes[cells] @ weights.T).ravel())
        )
    return Seeds.joined(seeds)


def _tags_of(occ: Any, dim: int, shapes: Sequence[Any], tags: Sequence[int]) -> Ints:
    """Return the gmsh tag of each of Netgen's shapes: that of the entity among `tags` with its centre and measure."""
    marks = [[*occ.getCenterOfMass(dim, tag), abs(occ.getMass(dim, tag)) ** (1 / dim)] for tag in tags]
    wanted = [[*shape.center, abs(shape.mass) ** (1 / dim)] for shape in shapes]
    return np.array(tags)[scipy.spatial.KDTree(marks).query(wanted)[1]]


def _distinct(shapes: Any) -> list[Any]:
    """Netgen lists a shape once for each use, and numbers it at the first."""
    return list(dict.fromkeys(shapes))


def _entity_tags(model: Any, shapes: dict[int, list[Any]]) -> dict[int, Ints]:
    """Return the tags of the shapes of each dimension. Solids that are not joined may have faces in the same place."""
    solid_tags = _tags_of(model.occ, 3, shapes[3], [tag for _, tag in model.occ.getEntities(3)])
    entity_tags = {3: solid_tags}
    for dim in (1, 2):
        tags: dict[Any, int] = {}
        for solid, tag in zip(shapes[3], solid_tags, strict=True):
            members = _distinct(solid.faces if dim == 2 else solid.edges)
            tags |= dict(
                zip(members, _tags_of(model.occ, dim, members, boundary_of(model, 3, [tag], dim)), strict=True)
            )
        entity_tags[dim] = np.array([tags[shape] for shape in shapes[dim]])
    return entity_tags


def _middles(tetrahedra: Ints, node_count: int) -> Any:
    """Return a sparse matrix of the mid-side node between any two corners."""
    ends = np.sort(tetrahedra[:, _NETGEN_EDGES].reshape(-1, 2), axis=1)
    ends, first_uses = np.unique(ends, axis=0, return_index=True)
    upper = scipy.sparse.csr_array((tetrahedra[:, 4:].ravel()[first_uses], ends.T), shape=(node_count + 1,) * 2)
    return upper + upper.T


def _hand_over(model: Any, mesh: Any, entity_tags: dict[int, Ints], order: int) -> None:
    """Put the nodes and elements of Netgen's mesh on gmsh's entities."""
    points: Floats = mesh.Coordinates()
    tables = {1: mesh.Elements1D().NumPy(), 2: mesh.Elements2D().NumPy(), 3: mesh.Elements3D().NumPy()}
    is_placed = np.zeros(len(points), dtype=bool)
    edge_tags = entity_tags[1][tables[1]["index"] - 1]
    for _, vertex in model.getEntities(0):
        ends = tables[1]["nodes"][np.isin(edge_tags, model.getAdjacencies(0, vertex)[0]), :2].ravel() - 1
        if len(ends):
            node = ends[np.linalg.norm(points[ends] - model.getValue(0, vertex, []), axis=1).argmin()]
            if not is_placed[node]:
                model.mesh.addNodes(0, vertex, [node + 1], points[node])
            is_placed[node] = True
    model.mesh.addNodes(3, entity_tags[3][0], np.flatnonzero(~is_placed) + 1, points[~is_placed].ravel())
    middles = _middles(tables[3]["nodes"][:, :10], len(points)) if order == 2 else None
    for dim, table in tables.items():
        nodes = table["nodes"][:, : dim + 1].astype(np.int64)
        if dim == 1:
            kept = np.unique(np.sort(nodes, axis=1), axis=0, return_index=True)[1]
            table = table[kept]
            nodes = nodes[kept]
        elif dim == 3:
            nodes = nodes[:, [0, 2, 1, 3]]  # Netgen's tetrahedra are left-handed
        if middles is not None:
            nodes = np.column_stack([nodes, *(middles[nodes[:, a], nodes[:, b]] for a, b in _GMSH_EDGES[dim])])
        owners = entity_tags[dim][table["index"] - 1]
        for tag in np.unique(owners):
            model.mesh.addElementsByType(tag, _GMSH_TYPES[dim][order - 1], [], nodes[owners == tag].ravel())


def mesh_by_netgen(
    gmsh: Any, request: Request, seeds: Seeds, refinements: Sequence[Refinement], sizing: Sizing
) -> None:
    """Give gmsh's model a mesh of tetrahedra. Netgen may crash, so call this in a child process."""
    from netgen import meshing, occ

    model = gmsh.model
    if not model.occ.getEntities(3):
        raise MeshingError("Netgen takes only solids of OpenCASCADE")
    seeds = Seeds.joined([seeds, _imposed_seeds(sizing), *(_refinement_seeds(model, each) for each in refinements)])
    smallest = request.min_size or 0
    parameters = meshing.MeshingParameters(
        maxh=sizing.scale * request.size,
        minh=smallest or request.curvature_floor or min(request.size / 12, seeds.sizes.min(initial=np.inf)),
        grading=0.6,
        curvaturesafety=(request.per_circle or 12) / (2 * np.pi * sizing.scale),
        segmentsperedge=0.3,
        closeedgefac=None,
    )
    for point, size in zip(seeds.points.tolist(), (sizing.scale * seeds.sizes).clip(smallest).tolist(), strict=True):
        parameters.RestrictH(*point, size)
    try:
        with tempfile.TemporaryDirectory() as folder:
            path = str(Path(folder, "solids.brep"))
            gmsh.write(path)
            solids = occ.Compound(list(occ.OCCGeometry(path).shape.solids))
        shapes = {1: _distinct(solids.edges), 2: _distinct(solids.faces), 3: _distinct(solids.solids)}
        entity_tags = _entity_tags(model, shapes)
        for face, tag in zip(shapes[2], entity_tags[2], strict=True):
            if tag in seeds.face_sizes:
                face.maxh = max(sizing.scale * seeds.face_sizes[tag], smallest)
        mesh = occ.OCCGeometry(solids).GenerateMesh(mp=parameters)
        if not mesh.ne:
            raise MeshingError("Netgen made no cells")
        if request.order == 2:
            mesh.SecondOrder()
    except (meshing.NgException, RuntimeError) as error:
        raise MeshingError(f"Netgen failed: {error}") from None
    _hand_over(model, mesh, entity_tags, request.order)
