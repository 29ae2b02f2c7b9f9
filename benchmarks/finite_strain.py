"""Large rotation and large strain."""

from math import pi

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, minimize_scalar

import fem
from fem.mesh.grids import from_grids


def _elastica(load: float) -> tuple[float, float]:
    """The tip's shortening and deflection over the length, for a dead tip load of `load` E I / L^2."""

    def slopes(_: float, state: np.ndarray) -> tuple[float, ...]:
        angle, curvature, _x, _y = state
        return curvature, -load * np.cos(angle), np.cos(angle), np.sin(angle)

    def tip(curvature: float) -> np.ndarray:
        return np.asarray(solve_ivp(slopes, (0, 1), (0, curvature, 0, 0), rtol=1e-10, atol=1e-12).y[:, -1])

    _, _, x, y = tip(brentq(lambda curvature: tip(curvature)[1], 0, np.sqrt(2 * load)))
    return 1 - x, y


def cantilever() -> list[fem.Check]:
    """A slender cantilever whose tip turns through 70 degrees, in plane strain and in 3D, against the elastica."""
    length = 100.0
    young = 200_000.0
    load = 5.0
    checks = []
    for cell, cross_dimensions in (("quad9", 1), ("hexahedron27", 2)):
        grid = np.stack(
            np.meshgrid(np.linspace(0, length, 81), *[np.linspace(-0.5, 0.5, 3)] * cross_dimensions, indexing="ij"),
            axis=-1,
        )
        mesh = from_grids([grid], cell)
        side = "face" if cross_dimensions == 2 else "edge"
        mesh = mesh.named("wall", side, lambda x, *_: x == 0).named("tip", side, lambda x, *_: x == length)
        model = fem.Model(
            mesh,
            fem.Elastic(young, 0),
            formulation=None if cross_dimensions == 2 else "plane_strain",
            finite_strain=True,
        )
        step = fem.Static(
            fem.Fixed("wall"), fem.Force("tip", (0, load * young / 12 / length**2)), increments=10, tolerance=1e-6
        )
        displacement = model.solve(step).probe("displacement", (length, 0, 0)[: mesh.dim])
        for name, value, exact in zip(
            ("shortening", "deflection"), (-displacement[0], displacement[1]), _elastica(load), strict=True
        ):
            checks.append(fem.Check(f"{name}, {cell}", value, length * exact, 0.01, "exact", "the elastica", unit="mm"))
    return checks


def necked_bar() -> fem.Result:
    radius = 6.413
    half = 53.334 / 2
    across, along = np.meshgrid(
        np.linspace(0, 1, 11), np.interp(np.linspace(0, 1, 41), [0, 0.6, 1], [0, 0.2, 1]), indexing="ij"
    )
    mesh = from_grids([np.dstack([across * radius * (0.982 + 0.018 * along), half * along])], "quad9")
    mesh = mesh.named("middle", "edge", lambda x, y: y == 0).named("end", "edge", lambda x, y: y > 0.9999 * half)
    steel = fem.Plastic(206_900, 0.29, 450, fem.VoceHardening(265, 16.93), fem.LinearHardening(129.24))
    model = fem.Model(mesh, steel, formulation="axisymmetric", finite_strain=True)
    return model.solve(fem.Static(fem.Symmetry("middle"), fem.Prescribed("end", y=7), increments=50))


def _nominal_stress(plastic_strain: float) -> float:
    """Force over the first area of a bar that stretches evenly: the Kirchhoff stress over the stretch."""
    flow_stress = 450 + 265 * (1 - np.exp(-16.93 * plastic_strain)) + 129.24 * plastic_strain
    return float(flow_stress * np.exp(-plastic_strain - flow_stress / 206_900))


def necking() -> list[fem.Check]:
    """A round steel bar pulled until it necks.

    The peak force must lie between 76.6 and 79.5 kN, which Considere's condition gives for the bar's two radii. Its
    difference is from the middle of that band. No outside value of the neck's radius is compared.
    """
    history = necked_bar().history
    forces = np.array([state.reaction("end").force[1] for state in history])
    stress = -minimize_scalar(lambda strain: -_nominal_stress(strain), bounds=(0, 1)).fun
    low, high = (stress * pi * (radius_ratio * 6.413) ** 2 for radius_ratio in (0.982, 1))
    neck = history[-1].deformed_mesh.points[history[-1].mesh.nodes("middle"), 0].max()
    uniform = 6.413 / np.sqrt(1 + 14 / 53.334)
    return [
        fem.Check(
            "peak force",
            forces.max(),
            (low + high) / 2,
            (high - low) / (high + low),
            "exact",
            "Considere's condition for the two radii",
            unit="N",
        ),
        fem.Check(
            "the neck is under 0.6 of the radius of an even stretch",
            float(neck < 0.6 * uniform),
            1,
            0,
            "assumed",
            "cells that lock form no neck",
            note=f"Its radius is {neck:.2f} mm",
            kind="self",
        ),
    ]
