"""Plane stress for any law: the strains out of the plane are found so that their stresses vanish."""

import numpy as np

from fem.core.arrays import Flags, Floats
from fem.materials.material import Material, Response, State
from fem.materials.moduli import shears_out_of_plane

OUT_OF_PLANE = [2, 4, 5]
"""The components zz, yz and xz."""
_ITERATIONS = 60
_TOLERANCE = 1e-12


def _unconverged(change: Floats, strain: Floats) -> Flags:
    return np.abs(change) > _TOLERANCE * np.abs(strain).max(axis=1).clip(1e-3 * np.abs(strain).max())


def _solve_thickness_strain(material: Material, strain: Floats, state: State, time_step: float) -> Response:
    """Find the zz of `strain`, in place, by Newton's method, with bisection where a step leaves the bracket."""
    low = np.full(len(strain), -np.inf)
    high = np.full(len(strain), np.inf)
    for _ in range(_ITERATIONS):
        response = material.update(strain, state, time_step)
        change = -response.stress[:, 2] / response.tangent[:, 2, 2]
        unconverged = _unconverged(change, strain)
        if not unconverged.any():
            return response
        low = np.where(change > 0, strain[:, 2], low)
        high = np.where(change < 0, strain[:, 2], high)
        guess = strain[:, 2] + change
        outside = unconverged & ((guess <= low) | (guess >= high))
        guess[outside] = (low[outside] + high[outside]) / 2
        strain[unconverged, 2] = guess[unconverged]
    response.stress[unconverged] = np.nan
    return response


def _solve_out_of_plane_strains(material: Material, strain: Floats, state: State, time_step: float) -> Response:
    """Find zz, yz and xz of `strain`, in place, by Newton's method, for a law whose axes leave the plane."""
    for _ in range(_ITERATIONS):
        response = material.update(strain, state, time_step)
        stiffness = response.tangent[:, OUT_OF_PLANE][:, :, OUT_OF_PLANE]
        change = -np.linalg.solve(stiffness, response.stress[:, OUT_OF_PLANE, None])[..., 0]
        unconverged = _unconverged(np.abs(change).max(axis=1), strain)
        if not unconverged.any():
            return response
        strain[:, OUT_OF_PLANE] += change
    response.stress[unconverged] = np.nan
    return response


def condensed(tangent: Floats, free: list[int]) -> Floats:
    """Return the tangent after static condensation of the components `free`, whose stresses stay zero."""
    for k in free:
        tangent = tangent - tangent[:, :, k, None] * tangent[:, None, k, :] / tangent[:, k, k, None, None]
    return tangent


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def plane_stress(material: Material, strain: Floats, state: State, time_step: float) -> tuple[Response, Floats]:
    """Return the response with the condensed tangent, and the whole strain.

    The out-of-plane components of `strain` are the first guess. A point that does not converge gets a stress of NaN,
    which makes the solver cut its increment back.
    """
    strain = strain.copy()
    stress, tangent, new_state = _solve_thickness_strain(material, strain, state, time_step)
    free = [2]
    if shears_out_of_plane(tangent) or strain[:, 4:].any():
        stress, tangent, new_state = _solve_out_of_plane_strains(material, strain, state, time_step)
        free = OUT_OF_PLANE
    stress[:, free] = 0.0
    return Response(stress, condensed(tangent, free), new_state), strain
