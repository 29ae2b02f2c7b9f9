"""A solved model: its fields at the nodes, and the questions that can be asked of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import scipy
from numpy.typing import ArrayLike

from fem.core.arrays import Floats, Ints, in_space
from fem.core.errors import InputError, choose, require, unknown
from fem.core.tensors import as_matrices
from fem.core.units import Direction, Value, Vector, direction, number, vector, whole
from fem.mesh.cells import Block
from fem.mesh.integration import integration_points
from fem.mesh.locate import locate
from fem.mesh.mesh import Mesh
from fem.post.cut import beyond, tractions
from fem.post.error import CellErrors
from fem.post.fields import LEAST_IS_WORST, Data, field_named, follows_stress, peak_errors, scalar, severity
from fem.post.frame import Frame
from fem.post.linearisation import SAMPLES, Linearised
from fem.post.quantities_of_interest import Reading, readings
from fem.post.records import ContactValues, PathValues, Peak, Resultant
from fem.post.singular import LOAD, cause_near
from fem.post.steps import last_frames, step_labels, when_words

# At a singular point the error stays above this share of the stress, however fine the mesh.
_ROUGH = 0.02
# A node further than this share below a peak is not refined on its account, however large its error.
_RIVALS = 0.06
# Peaks that differ by less than this fraction are equal, and a stress below this fraction of an earlier one is nil.
_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """See `fem.Result`, which adds saving and drawing.

    `thickness` is each cell's. `description` holds the model in plain words and numbers, as result.json keeps it.
    """

    mesh: Mesh
    thickness: Floats
    frames: tuple[Frame, ...]
    description: dict[str, Any]
    seconds: dict[str, float]

    def __repr__(self) -> str:
        return f"{type(self).__name__}({len(self.mesh.points)} nodes; peak {self.peak('von_mises')})"

    @property
    def history(self) -> list[Self]:
        """The result as it stood after each converged increment, this one last."""
        return [self.state(index) for index in range(len(self.frames))]

    def state(self, index: int) -> Self:
        """The result as it stood after one increment: `history[index]`."""
        return replace(self, frames=self.frames[: range(len(self.frames))[index] + 1])

    def step_ends(self) -> dict[str, Self]:
        """The result as it stood at the end of each step, by the step's name or else its number from "1".

        A name that several steps have stands for the last of them.
        """
        labels = step_labels(self.description)
        return {labels.get(step, str(step)): self.state(index) for step, index in last_frames(self.frames).items()}

    def governing(self, name: str = "von_mises", region: str | None = None) -> Self:
        """The result as it stood at the increment in which a field is worst; of equals, the last.

        `result.governing().peak()` is the largest stress of the whole history. Modes are no history, so of those it
        is the result itself.

        Parameters
        ----------
        name : str
            The field. The worst is its largest magnitude, or the least safety factor.
        region : str, optional
            Where to look; by default everywhere.
        """
        if "analysis" in self.description or len(self.frames) == 1 or name.startswith("fatigue_"):
            return self
        if name == "von_mises" and region is None:
            sizes = np.array([frame.largest_von_mises for frame in self.frames])
        else:
            nodes = self.mesh.nodes(region)
            fields = (np.abs(scalar(name, frame.data)[nodes]) for frame in self.frames)
            sizes = np.array([1 / values.min() if name in LEAST_IS_WORST else values.max() for values in fields])
        return self.state(int(np.flatnonzero(sizes >= (1 - _ROUNDING) * sizes.max())[-1]))

    def when(self, state: "Solution") -> str:
        """Where an earlier `state` lies in this history, as in " in step 1 (overload)". Empty if that is plain."""
        return when_words(self.description, self.frames, len(state.frames) - 1)

    def label_of(self, state: "Solution") -> str | None:
        """The name or else the number of the step of an earlier `state`. None unless there are several steps."""
        labels = step_labels(self.description)
        is_history = len(labels) > 1 and not {"analysis", "varied"} & set(self.description)
        return labels.get(state.step) if is_history else None

    @property
    def _is_unloaded(self) -> bool:
        """Whether the stress is only what rounding has left of an earlier one. It then has no error to estimate."""
        if "analysis" in self.description or len(self.frames) == 1:
            return False
        return any(_ROUNDING * frame.largest_von_mises > self.frames[-1].largest_von_mises for frame in self.frames)

    @property
    def step(self) -> int:
        """The step that this state belongs to, counted from 1."""
        return self.frames[-1].step

    @property
    def fraction(self) -> float:
        """How far through its step this state is, from 0 to 1; where a load is varied, that load's factor."""
        return self.frames[-1].fraction

    @property
    def time(self) -> float:
        return self.frames[-1].time

    @property
    def pressure_factor(self) -> float:
        """By which a step with a `control` has scaled its pressures."""
        return self.frames[-1].pressure_factor

    @property
    def deformed_mesh(self) -> Mesh:
        return Mesh(
            self.mesh.points + self.field("displacement")[:, : self.mesh.dim], self.mesh.cells, self.mesh.regions
        )

    @property
    def _points(self) -> Floats:
        """Those over which stress is integrated: at finite strain, where the nodes are now."""
        return self.deformed_mesh.points if self.description.get("finite_strain") else self.mesh.points

    @property
    def residual(self) -> float:
        """The out-of-balance force, relative to the forces that the model carries."""
        return self.frames[-1].residual

    @property
    def imbalance(self) -> float:
        """The resultant of all loads and reactions, relative to their sum of magnitudes."""
        return self.frames[-1].imbalance

    @property
    def cell_errors(self) -> Floats:
        """The estimated root-mean-square error of the stress in each cell of an elastic result, in MPa."""
        return self._errors.stress

    @property
    def energy_error(self) -> float:
        """The estimated error of an elastic result in the energy norm, as a share of the whole."""
        return self._errors.total

    @property
    def _errors(self) -> CellErrors:
        if (found := self.frames[-1].errors) is None:
            raise InputError("Only an elastic result at small strain estimates its own error. Use fem.converge.")
        return found

    def field(self, name: str) -> Floats:
        """A field at the nodes of `mesh`, such as "displacement", "stress_xx" or "von_mises"."""
        return field_named(name).compute(self.frames[-1].data)

    def reaction(self, region: str) -> Resultant:
        """What the supports on a region, or on the remote point of that name, exert on the body; or a pair."""
        return self._named(self.frames[-1].reactions, "supported region", region)

    def contact(self, pair: Any) -> ContactValues:
        """The state of a `Contact` or `Tie`, given as itself or by its name."""
        first = self._named(self.description.get("pairs", {}), "pair", pair)["first"]
        data = self.frames[-1].data
        nodes = np.unique(
            np.concatenate([block.nodes[:, block.type.is_corner].ravel() for block in self.mesh.pieces(first)])
        )
        nodes = nodes[data["contact_state"][nodes] > 0]
        values = (data[f"contact_{name}"][nodes] for name in ("force", "pressure", "shear", "gap", "slip"))
        state = np.array(["", "open", "sliding", "stuck"])[data["contact_state"][nodes].astype(int)]
        return ContactValues(self.reaction(pair), self.mesh.points[nodes], *values, state)  # type: ignore[call-arg]

    @property
    def warnings(self) -> list[str]:
        """What may make this result misleading."""
        return list(self.description.get("warnings", ()))

    def remote_motion(self, name: str) -> Floats:
        """A remote point's (x, y, z, rx, ry, rz), in mm and radians."""
        return np.array(self._named(self.frames[-1].remote_motions, "remote point", name))

    @staticmethod
    def _named(known: dict[str, Any], kind: str, name: Any) -> Any:
        name = getattr(name, "name", name)
        if name not in known:
            raise unknown(kind, name, known)
        return known[name]

    def peak(
        self,
        name: str = "von_mises",
        region: str | None = None,
        *,
        sense: str = "worst",
        away_from: str | Sequence[str] = (),
        distance: Value = 0,
    ) -> Peak:
        """A field's extreme and its place, in a region or anywhere.

        `sense` is "max", "min" or "worst": the largest magnitude, or the least safety or life. Nodes within `distance`
        of the regions in `away_from` are left out, as they should be at a support's edge, where stress has no limit.
        """
        nodes = self.mesh.nodes(region)
        for other in [away_from] if isinstance(away_from, str) else away_from:
            reach = number(distance, "mm", "distance") + 1e-9 * self.mesh.extent
            gaps = scipy.spatial.KDTree(self.mesh.points[self.mesh.nodes(other)]).query(
                self.mesh.points[nodes], distance_upper_bound=reach
            )[0]
            nodes = nodes[np.isinf(gaps)]
        require(len(nodes), "No node is left to search. Use a smaller distance.")
        values = scalar(name, self._at(nodes))
        if name in ("fatigue_life", "fatigue_damage"):  # where nothing is damaged, the place that comes nearest to it
            order = np.argsort(-self.field("fatigue_usage")[nodes], kind="stable")
            nodes = nodes[order]
            values = values[order]
        worst = -values if name in LEAST_IS_WORST else np.abs(values)
        ranks = {"worst": worst, "max": values, "min": -values}[choose("sense", sense, ("worst", "max", "min"))]
        best = int(ranks.argmax())
        regions = sorted(self.mesh.regions, key=lambda other: self.mesh.regions[other].dim)
        holding = tuple(other for other in regions if nodes[best] in self.mesh.nodes(other))
        unit = "" if self.description.get("unitless") else field_named(name).unit
        found = Peak(name, float(values[best]), unit, self.mesh.points[nodes[best]], holding)
        if name.startswith(("stress_error", "contact_gap", "contact_slip", "contact_state")):
            return found
        if not name.startswith("fatigue_") and self._is_unloaded:
            return found
        # Increments differ from mesh to mesh, but the end of a step is the same state on each.
        moment = None if {"analysis", "varied"} & set(self.description) else (self.step, self.fraction == 1)
        return self._judged(found, nodes, ranks, repr((name, region, sense, away_from, distance, moment)))

    def _at(self, nodes: Ints) -> Data:
        data = self.frames[-1].data
        every = np.array_equal(nodes, np.arange(len(self.mesh.points)))
        return data if every else {key: array[nodes] for key, array in data.items()}

    def _judged(self, peak: Peak, nodes: Ints, ranks: Floats, question: str) -> Peak:
        """With its error, or the cause if it is singular. It is the greatest of `ranks`, which are those of `nodes`."""
        data = self.frames[-1].data
        best = int(ranks.argmax())
        watchers = readings.get()
        node = nodes[best]
        (sizes, doubts) = severity(peak.field, data)
        if doubts is None and watchers is None:
            return peak
        cause = cause_near(self.mesh, node, sizes, data["displacement"], self.description)
        cause *= cause.startswith(LOAD) or not peak.field.startswith("displacement")
        errors = None
        rivals = np.array([best])
        behind = np.zeros(1)
        if doubts is not None:
            errors = peak_errors(peak.field, self._at(nodes), best)
            reach = errors.clip(1e-300, _RIVALS * abs(peak.value) + 1e-300)
            rivals = np.append(best, np.flatnonzero(ranks + reach >= ranks[best]))
            if cause and doubts[node] > _ROUGH * sizes[node]:
                peak = replace(peak, singular=cause)
            else:
                peak = replace(peak, error_estimate=float(errors[best]))
            errors = errors[rivals]
            behind = (ranks[best] - ranks[rivals]) / reach[rivals]
        if watchers is not None:
            watchers.append(Reading(self.mesh, nodes[rivals], errors, abs(peak.value), question, peak, cause, behind))
        return peak

    def hot_spots(
        self, name: str, region: str | None, *, spacing: Value, share: float = 0.97, count: int = 10
    ) -> Floats:
        """Up to `count` places, `spacing` apart, at which a field is within `share` of its peak: where to refine."""
        nodes = self.mesh.nodes(region)
        values = np.abs(scalar(name, {key: array[nodes] for key, array in self.frames[-1].data.items()}))
        values = 1 / values if name in LEAST_IS_WORST else values
        order = np.argsort(-values)
        found: list[Floats] = []
        left = self.mesh.points[nodes[order[values[order] >= share * values.max()]]]
        while len(left) and len(found) < count:
            found.append(left[0])
            left = left[np.linalg.norm(left - left[0], axis=1) > number(spacing, "mm", "spacing")]
        return np.array(found)

    def _body(self, region: str | None) -> Sequence[Block]:
        require(
            region is None or self.mesh.region(region).dim == self.mesh.dim,
            f"{region!r} is not a body. Name a body, or none.",
        )
        return self.mesh.pieces(region)

    def probe(self, name: str, points: ArrayLike, region: str | None = None) -> Any:
        """A field at one point, or at rows of points. On the border of two materials, `region` chooses the side."""
        field = field_named(name)
        dim = self.mesh.dim
        targets = np.asarray(points, dtype=float)
        require(
            targets.ndim in (1, 2) and targets.shape[-1] == dim and targets.size and np.isfinite(targets).all(),
            f"A point of this model has {dim} coordinates. Give one point, or rows of them.",
        )
        weights = locate(self.mesh.points, self._body(region), np.atleast_2d(targets)).weights
        values = field.compute({key: weights @ array for key, array in self.frames[-1].data.items()})
        watchers = readings.get()
        if watchers is not None and name != "safety_factor" and (name.startswith("fatigue_") or not self._is_unloaded):
            nodes = np.unique(weights.indices[np.abs(weights.data) > 1e-6])
            sizes, errors = severity(name, {key: array[nodes] for key, array in self.frames[-1].data.items()})
            if errors is not None:
                size = np.abs(values).max() if follows_stress(name) else sizes.max()
                watchers.append(Reading(self.mesh, nodes, errors, float(size)))
        return values if targets.ndim == 2 else values[0]

    def path(self, name: str, start: Vector, end: Vector, count: int = 100, region: str | None = None) -> PathValues:
        """A field at `count` points of a straight line, which must stay within the body."""
        ends = vector(start, "mm", "start"), vector(end, "mm", "end")
        points = np.linspace(*ends, whole(count, "count", least=2))[:, : self.mesh.dim]
        return PathValues(np.linalg.norm(points - points[0], axis=1), points, self.probe(name, points, region))

    def linearise(self, start: Vector, end: Vector, region: str | None = None, *, name: str = "stress") -> Linearised:
        """Split the stress on a line through a wall, from surface to surface, into membrane, bending and peak.

        The vessel codes mean elastic stress. `name` is "elastic_stress" for that of a shakedown analysis.
        """
        require(not self.description.get("finite_strain"), "Linearisation is for a small-strain, elastic result.")
        choose("stress", name, ("stress", "elastic_stress", "residual_stress"))
        found = self.path(name, start, end, SAMPLES, region)
        require(found.distance[-1] > 0, "The line has no length. Give a point on each surface of the wall.")
        return Linearised(found.distance, in_space(found.points), found.values)

    def _depth(self, places: Floats, cells: Ints) -> Floats:
        return (
            2 * np.pi * places[..., 0] if self.description["formulation"] == "axisymmetric" else self.thickness[cells]
        )

    def mean(self, name: str, region: str | None = None) -> Any:
        """A field's mean over a volume, face or edge. On a face the field may also be "pressure", -n.stress.n."""
        data = self.frames[-1].data
        sums = []
        size = 0.0
        on_face = region is not None and self.mesh.region(region).dim == self.mesh.dim - 1
        require(name != "pressure" or on_face, "A mean pressure needs the name of a face.")
        require(
            self.mesh.pieces(region), f"{region!r} holds only points. Use probe, or field at mesh.nodes({region!r})."
        )
        for block in self.mesh.pieces(region):
            found = integration_points(self._points, block)
            sampled = {
                key: np.einsum("qn,cn...->cq...", found.shape, array[block.nodes]) for key, array in data.items()
            }
            if name == "pressure":
                normals = in_space(found.normals)
                values = -np.einsum("cqi,cqij,cqj->cq", normals, as_matrices(sampled["stress"]), normals)
            else:
                values = field_named(name).compute(sampled)
            weights = found.weights * self._depth(found.places, block.cells[:, None])
            sums.append(np.tensordot(weights, values, 2))
            size += weights.sum()
        return sum(sums) / size

    def section(self, point: Vector, normal: Direction, region: str | None = None, *, by: str = "balance") -> Resultant:
        """What the material on the normal's side of a plane exerts on the rest, with the moment about `point`.

        By "balance" it is the sum of the nodal forces on that side, which is exact on any mesh, except that a spread
        load which the plane cuts is divided at the nodes. By "stress" it is the stress integrated over the cut, which
        is as good as the mesh. A `region` that shares nodes with another body is always taken by stress.
        """
        origin = vector(point, "mm", "point")
        outward = direction(normal, "normal")
        require(self.mesh.dim == 3 or outward[2] == 0, "In a 2D model the normal of a section lies in the plane.")
        points = self._points
        blocks = self._body(region)
        data = self.frames[-1].data
        places, forces = tractions(points, blocks, data["stress"], origin, outward, self._depth)
        if choose("way to find a section's force", by, ("balance", "stress")) == "balance" and "nodal_force" in data:
            sides = self.mesh.topology.sides[self.mesh.topology.shared[:, None] + np.arange(2), 0]
            inside = np.isin(sides, np.concatenate([block.cells for block in blocks]))
            if region is None or ((inside[:, 0] == inside[:, 1]).all() and self._unshared(region)):
                places, forces = beyond(points, self.mesh.nodes(region), data["nodal_force"], origin, outward)
        found = Resultant(forces.sum(axis=0), np.cross(places - origin, forces).sum(axis=0), origin)
        if self.description["formulation"] == "axisymmetric":  # all else cancels round the ring
            return Resultant(found.force * [0, 1, 0], np.zeros(3), origin * [0, 1, 0]).about(origin)
        return found

    def _unshared(self, region: str) -> bool:
        """Whether no other material is bonded to it: the nodes that two share are stored twice, at the same place."""
        nodes = self.mesh.nodes(region)
        others = np.setdiff1d(self.mesh.nodes(), nodes)
        if not len(others):
            return True
        gaps, nearest = scipy.spatial.KDTree(self.mesh.points[others]).query(
            self.mesh.points[nodes], distance_upper_bound=1e-12
        )
        motion = self.field("displacement")
        twins = gaps == 0
        return not (motion[nodes[twins]] == motion[others[nearest[twins]]]).all(axis=1).any()
