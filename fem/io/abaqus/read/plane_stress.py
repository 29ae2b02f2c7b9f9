"""CalculiX's first-order plane stress: one layer of bricks or wedges, whose thickness changes without a jump.

On a coarse mesh that is stiffer than true plane stress. The plane model is solved as such a layer, and shown flat.
"""

from dataclasses import replace
from functools import cache

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, hstack, kron

from fem.constraints.constraint import Constraint
from fem.constraints.nodal import Equations, NodalMotions
from fem.core.arrays import in_space
from fem.loads.force import NodalForces
from fem.loads.load import Load
from fem.loads.temperature import Temperature
from fem.mesh.cells import CELL_TYPES
from fem.mesh.mesh import Mesh, Region
from fem.post.result import Result
from fem.solvers.steps import Static

_RAISED = {"triangle": "wedge", "quad": "hexahedron"}


class Layer:
    """`mesh` has the plane mesh's nodes on its lower face, and then their twins on the upper."""

    def __init__(self, plane: Mesh, thickness: float) -> None:
        self._plane = plane
        count = len(plane.points)
        lower = in_space(plane.points)
        sides = np.zeros((plane.cell_count, 4), dtype=int)
        for block in plane.blocks:
            kind = block.type
            solid = [set(side) for side in CELL_TYPES[_RAISED[block.type.name]].family.sides]
            edges = ({*edge, *(corner + kind.corner_count for corner in edge)} for edge in kind.family.sides)
            sides[block.cells, : kind.corner_count] = [solid.index(edge) for edge in edges]

        def raised(region: Region) -> Region:
            if region.dim == 1:
                return Region(2, np.column_stack([region.members[:, 0], sides[tuple(region.members.T)]]))
            return (
                Region(3, region.members)
                if region.dim
                else Region(0, np.append(region.members, region.members + count))
            )

        self.mesh = Mesh(
            np.vstack([lower + np.array([0, 0, side * thickness / 2]) for side in (-1, 1)]),
            {_RAISED[name]: np.hstack([nodes, nodes + count]) for name, nodes in plane.cells.items()},
            {name: raised(region) for name, region in plane.regions.items()},
        )
        own = eye_array(count, format="csr")[plane.nodes()]
        self._thickness = thickness
        mirrored = hstack([kron(own, diags_array([-1.0, -1.0, 1.0])), kron(own, eye_array(3))], format="csr")
        mirrored.eliminate_zeros()
        self._mirror, self.step = Equations("the two faces", csr_array(mirrored)), cache(self._step)

    def _raised(self, found: Load | Constraint) -> Load | Constraint:
        if isinstance(found, NodalMotions):
            return NodalMotions(found.name, found.nodes, in_space(found.directions), found.values, found.shares)
        if isinstance(found, NodalForces):
            nodes = np.append(
                found.nodes, found.nodes + len(self._plane.points) * np.isin(found.nodes, self._plane.nodes())
            )
            return NodalForces(found.name, nodes, np.tile(in_space(found.forces) / 2, (2, 1)))
        if isinstance(found, Equations):
            rows = found.matrix
            arrays = rows.data, rows.indices + rows.indices // 2, rows.indptr
            return Equations(found.name, csr_array(arrays, shape=(rows.shape[0], self.mesh.points.size)))
        if isinstance(found, Temperature) and isinstance(found.rise, np.ndarray):
            return Temperature(np.tile(found.rise, 2))
        return found

    def _step(self, step: Static) -> Static:
        conditions = map(self._raised, step.conditions)
        return type(step)(*conditions, self._mirror, increments=step.increments, duration=step.duration, name=step.name)

    def flat(self, result: Result) -> Result:
        cells = {name: np.hsplit(result.mesh.cells[_RAISED[name]], 2)[0] for name in self._plane.cells}
        kept = np.union1d(
            np.arange(len(self._plane.points)), np.concatenate([nodes.ravel() for nodes in cells.values()])
        )
        cells = {name: np.searchsorted(kept, nodes) for name, nodes in cells.items()}
        frames = []
        for frame in result.frames:
            data = {name: values[kept] for name, values in frame.data.items()}
            data["displacement"] = data["displacement"] * [1, 1, 0]
            data |= {"nodal_force": data["nodal_force"] * [2, 2, 0]} if "nodal_force" in data else {}
            reactions = {name: found for name, found in frame.reactions.items() if name != self._mirror.name}
            frames.append(replace(frame, data=data, reactions=reactions))
        mesh = Mesh(result.mesh.points[kept, :2], cells, self._plane.regions)
        description = {**result.description, "formulation": "plane_stress"}
        return Result(mesh, np.full(mesh.cell_count, self._thickness), tuple(frames), description, result.seconds)
