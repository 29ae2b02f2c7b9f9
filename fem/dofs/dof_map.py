"""Numbers the unknowns: `dim` for each node of the mesh, then two more nodes' worth for each remote point."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fem.constraints.constraint import Constraint
from fem.constraints.equation import Equation
from fem.constraints.nodal import Equations
from fem.core.arrays import Floats, Ints, in_space
from fem.core.errors import InputError, require
from fem.loads.load import Load
from fem.structure.points import ROTATIONS, TRANSLATIONS, Node, RemotePoint
from fem.structure.region_quadrature import RegionQuadrature
from fem.structure.structure import Structure
from fem.structure.symmetries import ModelSymmetry


@dataclass(frozen=True)
class RemoteDofs:
    """`unknowns` by component. A rotation's unknown is the angle times `length`, so that all unknowns are lengths.

    It moves only as its `symmetries` allow.
    """

    quadrature: RegionQuadrature | None
    place: Floats
    length: float
    dofs: dict[str, int]
    symmetries: tuple[ModelSymmetry, ...] = ()

    def scale(self, component: str) -> float:
        return self.length if component in ROTATIONS else 1.0


def _targets(condition: Load | Constraint) -> list[object]:
    if isinstance(condition, Equation):
        return [term[1] for term in condition.terms]
    return [getattr(condition, "region", None)]


class DofMap:
    """`loose` are those that belong to no cell, and that equations bind."""

    def __init__(
        self, structure: Structure, conditions: Sequence[Load | Constraint], symmetries: Sequence[ModelSymmetry] = ()
    ) -> None:
        self.symmetries = () if structure.axisymmetric else symmetries
        self.structure = structure
        self.mesh = structure.mesh
        self.dim = structure.mesh.dim
        self.components = TRANSLATIONS[: self.dim]
        self.rigid_components: tuple[str, ...] = TRANSLATIONS + ROTATIONS
        if self.dim == 2:
            self.rigid_components = ("y",) if structure.axisymmetric else ("x", "y", "rz")
        self.node_count = len(self.mesh.points)
        self.remotes: dict[RemotePoint, RemoteDofs] = {}
        named: list[object] = [point for element in structure.elements for point in element.points]
        for point in named + [found for condition in conditions for found in _targets(condition)]:
            if isinstance(point, RemotePoint) and point not in self.remotes:
                self._add(point)
        self.size = self.node_count * self.dim
        bound = [found.matrix.indices for found in dict.fromkeys(conditions) if isinstance(found, Equations)]
        self.loose: Ints = np.unique(np.concatenate([np.empty(0, int), *bound]))
        if bound:
            self.loose = self.loose[~np.isin(self.loose // self.dim, self.mesh.nodes())]

    def _add(self, point: RemotePoint) -> None:
        require(
            all(other.name != point.name for other in self.remotes),
            f"Two remote points are called {point.name!r}. Use one RemotePoint object for both, or give each a name.",
        )
        require(
            not self.structure.finite_strain or self.structure.axisymmetric,
            "A remote point holds for small rotations only. At finite strain, load or move the face itself.",
        )
        place: Floats = np.zeros(3)
        quadrature = None
        length = self.mesh.extent
        if not isinstance(point, Node):
            quadrature = RegionQuadrature.over(self.structure, point.region)
            place = quadrature.centroid
            length = float(np.sqrt(np.trace(quadrature.inertia) / (2 * quadrature.size))) or length
        place = place if point.at is None else point.at
        first = self.node_count * self.dim
        self.remotes[point] = RemoteDofs(
            quadrature, place, length, {name: first + k for k, name in enumerate(self.rigid_components)}
        )
        self.node_count += 2

    def of_nodes(self, nodes: Ints, component: str) -> Ints:
        if component not in self.components:
            hint = "Only a RemotePoint has rotations." if component in ROTATIONS else "A 2D model has only x and y."
            raise InputError(f"The nodes have no component {component!r}. {hint}")
        return nodes * self.dim + self.components.index(component)

    def of_remote(self, point: RemotePoint, component: str) -> int:
        dofs = self.remotes[point].dofs
        require(component in dofs, f"In this model a remote point has only {', '.join(dofs)}, not {component!r}.")
        return dofs[component]

    def nodal(self, vector: Floats) -> Floats:
        """The mesh's part of a vector of unknowns, as a (nodes, dim) view."""
        return vector.reshape(-1, self.dim)[: len(self.mesh.points)]

    def rigid_at(self, places: Floats, origin: Floats) -> Floats:
        """The motion of places for a unit of each rigid component about `origin`: (places, 3, components)."""
        arms = in_space(places) - origin
        motions = np.zeros((len(self.rigid_components), len(places), 3))
        for own, name in zip(motions, self.rigid_components, strict=True):
            axis = "xyz".index(name[-1])
            if name in TRANSLATIONS:
                own[:, axis] = 1.0
            else:
                own[:, axis - 2] = -arms[:, axis - 1]
                own[:, axis - 1] = arms[:, axis - 2]
        return motions.transpose(1, 2, 0)

    def rigid_motions(self, origin: Floats, nodes: Ints | None = None) -> Floats:
        """(unknowns, components), of all nodes or of those."""
        nodes = np.arange(self.node_count) if nodes is None else nodes
        count = len(self.mesh.points)
        motions = np.zeros((len(nodes), self.dim, len(self.rigid_components)))
        motions[nodes < count] = self.rigid_at(self.mesh.points[nodes[nodes < count]], origin)[:, : self.dim]
        motions[nodes >= count] = self._of_remotes(origin).reshape(-1, *motions.shape[1:])[
            nodes[nodes >= count] - count
        ]
        return motions.reshape(-1, motions.shape[2])

    def _of_remotes(self, origin: Floats) -> Floats:
        first = self.mesh.points.size
        motions = np.zeros((self.size - first, len(self.rigid_components)))
        for remote in self.remotes.values():
            moved = self.rigid_at(remote.place[None], origin)[0]
            for k, (name, dof) in enumerate(remote.dofs.items()):
                if name in TRANSLATIONS:
                    motions[dof - first] = moved[TRANSLATIONS.index(name)]
                else:
                    motions[dof - first, k] = remote.length
        return motions

    def resultant(self, force: Floats, origin: Floats, displacement: Floats | None = None) -> Floats:
        """By rigid component, about `origin`, with the nodes moved by `displacement`."""
        places = self.mesh.points if displacement is None else self.mesh.points + self.nodal(displacement)
        products = np.zeros((3, 3))
        products[: self.dim, : self.dim] = (places - origin[: self.dim]).T @ self.nodal(force)
        six = np.append(
            in_space(np.ones(len(places)) @ self.nodal(force)), (products - products.T)[[1, 2, 0], [2, 0, 1]]
        )
        own = six[[(TRANSLATIONS + ROTATIONS).index(name) for name in self.rigid_components]]
        return np.asarray(own + force[places.size :] @ self._of_remotes(origin))

    def spelled_out(self, values: Floats) -> Floats:
        """Values by rigid component as all six, with zeros for those that the model lacks."""
        six = np.zeros(6)
        six[[(TRANSLATIONS + ROTATIONS).index(name) for name in self.rigid_components]] = values
        return six

    @property
    def guided(self) -> list[int]:
        """The unknowns of the components that nodes lack."""
        nodes = [(point, remote) for point, remote in self.remotes.items() if isinstance(point, Node)]
        return [k for node, remote in nodes for name, k in remote.dofs.items() if name not in node.components]

    @property
    def idle(self) -> Ints:
        """The unknowns of nodes that no cell uses, and the spare ones of remote points."""
        used = np.zeros(self.size, dtype=bool)
        used.reshape(-1, self.dim)[self.mesh.nodes()] = True
        used[self.loose] = True
        for remote in self.remotes.values():
            used[list(remote.dofs.values())] = True
        return np.flatnonzero(~used)
