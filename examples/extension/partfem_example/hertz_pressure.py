"""A load: the pressure under a ball or a roller, without the cost of solving for the contact.

With s the place in the patch, in units of its semi-axes a and b:

    p = p0 sqrt(1 - |s|^2)       p0 = 3 F/(2 pi a b) on an ellipse, and 2 F/(pi a t) on a strip of the thickness t

Cells do not end where the patch does, so p0 is scaled to make the resultant exactly F. Whether the mesh resolves the
patch shows in the pressure's moments: the mean of s is 0, and that of |s|^2 is 2/5 on an ellipse and 1/4 on a strip.
"""

from collections.abc import Sequence

import numpy as np

import fem

MEAN_SQUARE = {2: 1 / 4, 3: 2 / 5}
TOLERANCE = 0.02


class HertzPressure(fem.Load):
    """Hertz's pressure on a patch that lies wholly on a nearly flat face. Its forces do not follow the deformation.

    Parameters
    ----------
    region : str
        The face, or the edge in 2D.
    value : float or str
        The resultant force, in N, positive into the body.
    centre : sequence of float
        That of the patch, in mm.
    semi_axes : sequence of sequence of float
        Vectors from the centre to the rim, in mm: two at right angles in 3D, and one in 2D.
    """

    # The parameters are the keys of a job. One that is called `region` takes a region in any of a job's forms.
    def __init__(
        self, region: str, value: fem.Value, centre: Sequence[float], semi_axes: Sequence[Sequence[float]]
    ) -> None:
        self.region = region
        self.value = fem.as_number(value, "N", "value")
        self.centre = list(centre)
        self.semi_axes = list(semi_axes)

    def _local_places(self, places: fem.Floats) -> fem.Floats:
        """s, and last the height over the patch in units of its longer semi-axis."""
        dim = places.shape[1]
        fem.require(
            [np.shape(vector) for vector in (self.centre, *self.semi_axes)] == [(dim,)] * dim,
            f"In {dim}D, HertzPressure takes a centre and {dim - 1} semi_axes, each of {dim} coordinates.",
        )
        axes = np.array(self.semi_axes, dtype=float)
        lengths = np.linalg.norm(axes, axis=1)
        fem.require(
            lengths.all() and np.allclose(axes @ axes.T / np.outer(lengths, lengths), np.eye(dim - 1), atol=1e-3),
            "The semi_axes of HertzPressure must have a length, and be at right angles.",
        )
        normal = np.linalg.svd(axes).Vh[-1]
        return (places - self.centre) @ np.vstack([axes / lengths[:, None] ** 2, normal / lengths.max()]).T

    def force(self, dofs: fem.DofMap) -> fem.Floats:
        # The face's integration points. In 2D their weights include the thickness.
        face = self.boundary(dofs, self.region, outer=True)
        local = self._local_places(face.places[:, : dofs.dim])
        in_plane = local[:, :-1]
        squares = (in_plane**2).sum(axis=1)
        # The height keeps the pressure off the far side of a round part.
        profile = np.where(np.abs(local[:, -1]) < 0.2, np.sqrt((1 - squares).clip(0)), 0)
        weights = profile * face.weights
        fem.require(
            weights.any()
            and np.abs(np.average(in_plane, axis=0, weights=weights)).max() < TOLERANCE
            and abs(np.average(squares, weights=weights) - MEAN_SQUARE[dofs.dim]) < TOLERANCE
            and np.linalg.norm(np.average(face.normals, axis=0, weights=weights)) > 1 - TOLERANCE,
            f"The mesh of {self.region!r} does not resolve the patch of HertzPressure. It must lie wholly on a nearly "
            "flat part of that region, with about eight cells across it.",
        )
        pressure = self.value * profile / np.linalg.norm(weights @ face.normals)
        return self.distributed(dofs, face, -pressure[:, None] * face.normals)
