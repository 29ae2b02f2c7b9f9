"""Linear buckling against closed forms."""

from math import pi

import fem
from benchmarks.lame import quarter_ring
from benchmarks.vibration import bar
from studies.slender_bars import lateral_buckling

_STEEL = fem.Elastic(200_000, 0.3)


def column() -> list[fem.Check]:
    """Euler's column with four kinds of ends, and Greenhill's under its own weight."""
    steel = fem.Elastic(200_000, 0.3, density=8e-9)
    model = fem.Model(bar(1000, (10, 15), 40), steel)
    bending_stiffness = 200_000 * 15 * 10**3 / 12
    left = fem.RemotePoint("left")
    right = fem.RemotePoint("right")
    ends = {
        "clamped and free": ([fem.Fixed(left)], pi / 2),
        "pinned": ([fem.Fixed(left, "x y z rx"), fem.Fixed(right, "y z")], pi),
        "clamped and pinned": ([fem.Fixed(left), fem.Fixed(right, "y z")], 4.493409),
        "clamped": ([fem.Fixed(left), fem.Fixed(right, "y z ry rz")], 2 * pi),
    }
    checks = []
    for name, (supports, wavenumber) in ends.items():
        load = model.buckling(fem.Static(*supports, fem.Force(right, (-1, 0, 0))), count=1).factors[0]
        checks.append(
            fem.Check(name, load, wavenumber**2 * bending_stiffness / 1000**2, 0.01, "exact", "Euler", unit="N")
        )
    factor = model.buckling(fem.Static(fem.Fixed(left), fem.Gravity((-9810, 0, 0))), count=1).factors[0]
    exact = 7.8373 * bending_stiffness / 1000**3 / (8e-9 * 150 * 9810)
    return [*checks, fem.Check("factor on its own weight", factor, exact, 0.01, "exact", "Greenhill")]


def lateral() -> list[fem.Check]:
    """Lateral buckling of a narrow beam on forks, and of a cantilever."""
    return lateral_buckling()


def ring() -> list[fem.Check]:
    """A thin ring under outside pressure, which follows its face."""
    mesh = quarter_ring(99.5, 100.5, 1, quads=True).named("rim", "edge", lambda x, y: x**2 + y**2 > 100.49**2)
    step = fem.Static(fem.Symmetry("x_plane"), fem.Symmetry("y_plane"), fem.Pressure("rim", 0.01))
    pressures = fem.Model(mesh, _STEEL, formulation="plane_stress").buckling(step, count=2).factors / 100
    return [
        fem.Check(
            f"pressure for {waves} waves", value, (waves**2 - 1) * 200_000 / 12e6, 0.01, "exact", "Bresse", unit="MPa"
        )
        for waves, value in zip((2, 4), pressures, strict=True)
    ]
