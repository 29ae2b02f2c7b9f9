"""Natural frequencies against NAFEMS's benchmarks and a closed form."""

from math import pi, sqrt

import numpy as np

import fem
from fem.mesh.grids import from_grids
from geometries.outline import Outline

_STEEL = fem.Elastic(200_000, 0.3, density=8e-9)


def _against(modes: fem.Modes, printed: tuple[float, ...], source: str) -> list[fem.Check]:
    pairs = enumerate(zip(modes.frequencies[-len(printed) :], printed, strict=True), start=1)
    return [
        fem.Check(f"frequency {number}", computed, reference, 0.01, "published", source, unit="Hz")
        for number, (computed, reference) in pairs
    ]


def fv32() -> list[fem.Check]:
    """NAFEMS FV32: the six lowest frequencies of a tapered membrane."""
    with fem.Cad() as cad:
        Outline((0, -2500)).to((10_000, -500)).to((10_000, 500)).to((0, 2500)).face(cad.occ)
        cad.name("root", "edge", x=0)
        mesh = cad.mesh(200)
    modes = fem.Model(mesh, _STEEL, formulation="plane_stress").modes(fem.Static(fem.Fixed("root")), count=6)
    printed = 44.623, 130.03, 162.70, 246.05, 379.90, 391.44
    return _against(modes, printed, "NAFEMS FV32, as in the FinEtoolsDeforLinear.jl tutorials")


def fv41() -> list[fem.Check]:
    """NAFEMS FV41: the axisymmetric modes of a free cylinder.

    Its radii of 1.8 and 2.2 m and its length of 10 m are as in FEATool's tutorial on a hollow cylinder's modes.
    """
    with fem.Cad() as cad:
        cad.occ.addRectangle(1800, 0, 0, 400, 10_000)
        mesh = cad.mesh(100)
    modes = fem.Model(mesh, _STEEL, formulation="axisymmetric").modes(count=6)
    source = "NAFEMS FV41, as in the Abaqus benchmarks guide"
    rigid = fem.Check("rigid modes", int(np.sum(modes.frequencies == 0)), 1, 0, "published", source)
    return [rigid, *_against(modes, (243.53, 377.41, 394.11, 397.72, 405.28), source)]


def bar(length: float, sides: tuple[float, ...], count: int = 20) -> fem.Mesh:
    """Mesh a bar along x, with the ends "left" and "right"; in 2D if `sides` has one entry."""
    axes = np.linspace(0, length, 2 * count + 1), *(np.linspace(-side / 2, side / 2, 3) for side in sides)
    is_solid = len(sides) == 2
    mesh = from_grids([np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)], "hexahedron20" if is_solid else "quad9")
    kind = "face" if is_solid else "edge"
    return mesh.named("left", kind, lambda x, *_: x < 1e-9).named("right", kind, lambda x, *_: x > length - 1e-9)


def prestressed() -> list[fem.Check]:
    """The lowest frequency of a pinned beam under tension and compression, and of a spinning blade."""
    model = fem.Model(bar(1000, (10, 12)), _STEEL)
    left = fem.RemotePoint("left")
    right = fem.RemotePoint("right")
    bending_stiffness = 200_000 * 12 * 10**3 / 12
    mass_per_length = 8e-9 * 120
    frequency_scale = sqrt(bending_stiffness / mass_per_length) / 1000**2
    euler_load = pi**2 * bending_stiffness / 1000**2
    checks = []
    for load_ratio in (3, 0, -0.75):
        step = fem.Static(
            fem.Fixed(left, "x y z rx"), fem.Fixed(right, "y z"), fem.Force(right, (load_ratio * euler_load, 0, 0))
        )
        frequency = model.modes(step, count=1).frequencies[0]
        exact = pi / 2 * frequency_scale * sqrt(1 + load_ratio)
        checks.append(
            fem.Check(
                f"pulled by {load_ratio:g} of Euler's load", frequency, exact, 0.01, "exact", "beam theory", unit="Hz"
            )
        )
    # A blade that swings in its plane of rotation has the square of the speed less than one that swings out of it.
    blade = fem.Model(bar(1000, (10, 10), 40), _STEEL).modes(
        fem.Static(fem.Fixed("left"), fem.Spin(4 * frequency_scale)), count=2
    )
    in_plane, out_of_plane = 2 * pi * blade.frequencies
    name = "spinning blade: difference of the squares out of plane and in it"
    return [
        *checks,
        fem.Check(
            name, out_of_plane**2 - in_plane**2, (4 * frequency_scale) ** 2, 0.01, "exact", "beam theory", unit="1/s^2"
        ),
    ]
