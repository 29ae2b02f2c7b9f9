"""The multigrid's coarse space for a mesh: its corner nodes."""

import numpy as np
from scipy.sparse import coo_array

from fem.core.arrays import in_space
from fem.dofs.dof_map import DofMap
from fem.dofs.rigid_motion import rigid_motions
from fem.linalg.constraints import LinearConstraints
from fem.linalg.multigrid import Multigrid
from fem.linalg.pattern import along_a_curve


def multigrid_for(dofs: DofMap, constraints: LinearConstraints) -> Multigrid:
    mesh = dofs.mesh
    count = dofs.block_count
    done = np.zeros(count, dtype=bool)
    rows = []
    columns = []
    weights = []
    for block in mesh.blocks:
        kind = block.type
        for local, group in enumerate(kind.between, start=kind.corner_count):
            holder = np.full(count, -1, dtype=np.int32)
            holder[block.nodes[:, local]] = np.arange(len(block))
            nodes = np.flatnonzero(holder >= 0)
            first = holder[nodes]
            new = ~done[nodes]
            done[nodes] = True
            rows.append(np.repeat(nodes[new], len(group)))
            columns.append(block.nodes[first[new]][:, list(group)].ravel())
            weights.append(np.full(len(rows[-1]), 1 / len(group)))
    nearby = np.append(along_a_curve(mesh.points), np.arange(len(mesh.points), count))
    corners = nearby[~done[nearby]]
    numbers = np.zeros(count, dtype=int)
    numbers[corners] = np.arange(len(corners))
    index = np.concatenate([corners, *rows]), numbers[np.concatenate([corners, *columns])]
    values = np.concatenate([np.ones(len(corners)), *weights])
    interpolation = coo_array((values, tuple(i.astype(np.int32) for i in index)), shape=(count, len(corners))).tocsr()
    centre = in_space(mesh.points.mean(axis=0))
    skin = [block.nodes[:, block.type.is_corner].ravel() for block in mesh.side_blocks(mesh.topology.boundary)]
    slender = bool(np.count_nonzero(np.bincount(np.concatenate(skin))) > len(corners) / 2)
    return Multigrid(
        interpolation, nearby, constraints.transformation, lambda: rigid_motions(dofs, centre, corners), slender
    )
