"""All that holds a model during one step, and the force that each part of it takes."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array, vstack

from fem.constraints.constraint import Constraint
from fem.core.arrays import Floats, place
from fem.core.errors import InputError
from fem.dofs.dof_map import DofMap
from fem.dofs.equations import EXACT, ConstraintEquations, rows_of, symmetry_rows, terms
from fem.linalg.constraints import LinearConstraints
from fem.structure.points import RemotePoint

AXIS = "the axis"
FLOATING = "floating"


class _Part(NamedTuple):
    """Rows under one label. `reported` says that their force is a reaction."""

    label: str
    reported: bool
    rows: ConstraintEquations
    source: Constraint | RemotePoint | None = None


class ConstraintHandler:
    """`labels[owners[row]]` names what a row came from. A node that two supports hold counts for the first.

    The columns of `floating` are rigid motions to hold as well.
    """

    def __init__(self, dofs: DofMap, restraints: Sequence[Constraint], floating: Floats | None = None) -> None:
        self.dofs = dofs
        mesh = dofs.mesh
        sharing = {point: remote.symmetries[0].label for point, remote in dofs.remotes.items() if remote.symmetries}
        parts = [_Part(label, True, symmetry_rows(point, dofs)) for point, label in sharing.items() if point.rigid]
        parts += [_Part(restraint.label, True, rows_of(restraint, dofs), restraint) for restraint in restraints]
        for point in dofs.remotes:
            if point in sharing and not point.rigid:  # what its forces leave unbalanced comes from the other images
                parts.append(_Part(sharing[point], True, rows_of(point, dofs), point))
            else:
                parts.append(_Part(f"the remote point {point.name}", False, rows_of(point, dofs), point))
        parts.append(_Part("an unused node", False, terms(dofs, dofs.idle[:, None], 1.0)))
        if floating is not None:
            parts.append(_Part(FLOATING, True, ConstraintEquations(csr_array(floating.T), np.zeros(floating.shape[1]))))
        if dofs.structure.axisymmetric:
            on_axis = np.flatnonzero(mesh.points[:, 0] < 1e-9 * mesh.extent)
            parts.append(_Part(AXIS, False, terms(dofs, dofs.of_nodes(on_axis, "x")[:, None], 1.0)))
        parts.sort(key=lambda part: part.rows.slack)  # rows that are known less well give way to the exact ones
        self.labels = list(dict.fromkeys(part.label for part in parts))
        self._reported = {part.label for part in parts if part.reported and len(part.rows.values)}
        counts = [len(part.rows.values) for part in parts]
        ends = np.cumsum(counts)
        self._sources = [
            (part.source, slice(end - count, end)) for part, count, end in zip(parts, counts, ends, strict=True)
        ]
        matrix = vstack([part.rows.matrix for part in parts], format="csr")
        lengths = np.sqrt(matrix.power(2).sum(axis=1))
        lengths[lengths < 1e-12 * np.minimum(1, lengths.max(initial=0))] = np.inf
        self.matrix = diags_array(1 / lengths, format="csr") @ matrix
        self.matrix.data[np.abs(self.matrix.data) < 1e-14] = 0.0
        self.matrix.eliminate_zeros()
        self.values = np.concatenate([part.rows.values for part in parts]) / lengths
        self.owners = np.repeat([self.labels.index(part.label) for part in parts], counts)
        self.slack = np.repeat([part.rows.slack for part in parts], counts)
        self._shares = np.concatenate([np.broadcast_to(part.rows.shares, len(part.rows.values)) for part in parts])
        remote = np.arange(dofs.size) >= mesh.points.size
        remote[dofs.loose] = True
        self.constraints = LinearConstraints(
            self.matrix, np.where(self.slack > EXACT, 4 * self.slack, EXACT), remote, mesh.dim
        )
        self._refuse_conflicts()

    def _refuse_conflicts(self) -> None:
        misses = np.abs(self.matrix @ self.constraints.particular(self.values) - self.values)
        misses[misses <= 10 * self.slack * np.abs(self.values).max(initial=0)] = 0
        if not misses.any():
            return
        row = int(misses.argmax())
        columns = self.matrix[[row]].indices
        sharing = np.flatnonzero(abs(self.matrix[:, columns]).sum(axis=1))
        names = " and ".join(repr(self.labels[owner]) for owner in np.unique(self.owners[sharing]))
        node = columns[0] // self.dofs.dim
        points = self.dofs.mesh.points
        where = f" at {place(points[node])}" if node < len(points) else ""
        raise InputError(f"The conditions on {names} contradict each other{where}. Prescribe each motion only once.")

    def targets(self, displacement: Floats) -> Floats:
        """The rows' values at the end of a step that starts from `displacement`."""
        return np.asarray(self._shares * self.values + (1 - self._shares) * (self.matrix @ displacement))

    def same_as(self, other: "ConstraintHandler") -> bool:
        """Whether the two hold the same motions under the same names, whatever values they give them."""
        named_alike = self.labels == other.labels and np.array_equal(self.owners, other.owners)
        return bool(named_alike and (self.matrix != other.matrix).nnz == 0)

    def forces_by_source(self, force: Floats) -> Iterator[tuple[Constraint | RemotePoint, Floats]]:
        """Each support, constraint and remote point, with the part of `force` that its rows take up."""
        multipliers = self.constraints.multipliers(force)
        for source, rows in self._sources:
            if source is not None:
                yield source, self.matrix[rows].T @ multipliers[rows]

    def shares(self, force: Floats) -> dict[str, Floats]:
        """For each support and constraint, the part of `force` that it takes up, by unknown."""
        multipliers = self.constraints.multipliers(force)
        return {
            label: self.matrix.T @ np.where(self.owners == index, multipliers, 0.0)
            for index, label in enumerate(self.labels)
            if label in self._reported
        }
