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
    """Unit normals at nodes, one a row. A node on a crease has several, which span the normals of its faces.

    `scatter` is the angle, in radians, by which the faces round a node typically disagree: the normals' uncertainty.
    """

    nodes: Ints
    directions: Floats
    scatter: float


def nodal_normals(mesh: Mesh, region: str) -> NodalNormals:
    """The normals at the nodes of a boundary region: the dominant eigenvectors of the sum of n n^T over the faces."""
    nodes = mesh.nodes(region)
    dyad_sums = np.zeros((len(nodes), mesh.dim, mesh.dim))
    for block in mesh.pieces(region):
        normals = area_vectors(block.jacobians(mesh.points, block.type.reference))
        normals /= np.linalg.norm(normals, axis=-1, keepdims=True)
        np.add.at(dyad_sums, np.searchsorted(nodes, block.nodes), normals[..., None] * normals[..., None, :])
    eigenvalues, directions = np.linalg.eigh(dyad_sums)
    # For two unit normals at an angle a, the eigenvalues are in the ratio tan(a/2)^2.
    half_angles = np.sqrt((eigenvalues / eigenvalues[:, -1:]).clip(0))
    is_normal = half_angles > np.tan(CREASE[mesh.blocks[0].type.order] / 2)
    rows, columns = np.nonzero(is_normal)
    scatter = np.sqrt(np.mean(np.where(is_normal, 0.0, half_angles).max(axis=1) ** 2))
    return NodalNormals(nodes[rows], directions[rows, :, columns], float(2 * scatter))
