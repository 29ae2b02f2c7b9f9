"""Normals at the nodes of a curved face."""

from dataclasses import dataclass

import numpy as np

from fem.core.arrays import Floats, Ints
from fem.mesh.integration import area_vectors
from fem.mesh.mesh import Mesh

# Neighbouring faces that differ by more than this, by order of cell, meet in a real edge.
CREASE = {1: np.radians(40), 2: np.radians(15)}


@dataclass(frozen=True)
class NodalNormals:
    """One row for each direction in which a node is held; a node on a crease has several.

    `scatter` is the angle by which the faces round a node typically disagree, and so how well the normals are known.
    """

    nodes: Ints
    directions: Floats
    scatter: float


def nodal_normals(mesh: Mesh, region: str) -> NodalNormals:
    nodes = mesh.nodes(region)
    spread = np.zeros((len(nodes), mesh.dim, mesh.dim))
    for block in mesh.pieces(region):
        normals = area_vectors(block.jacobians(mesh.points, block.type.reference))
        normals /= np.linalg.norm(normals, axis=-1, keepdims=True)
        np.add.at(spread, np.searchsorted(nodes, block.nodes), normals[..., None] * normals[..., None, :])
    sizes, directions = np.linalg.eigh(spread)
    # For two unit normals at an angle a, the eigenvalues are in the ratio tan(a/2)^2.
    half_angles = np.sqrt((sizes / sizes[:, -1:]).clip(0))
    held = half_angles > np.tan(CREASE[mesh.blocks[0].type.order] / 2)
    rows, columns = np.nonzero(held)
    scatter = np.sqrt(np.mean(np.where(held, 0.0, half_angles).max(axis=1) ** 2))
    return NodalNormals(nodes[rows], directions[rows, :, columns], float(2 * scatter))
