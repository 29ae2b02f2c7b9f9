"""Limit points, passed by path following."""

import numpy as np
from scipy.optimize import brentq, minimize_scalar

import fem
from benchmarks.lame import quarter_ring
from benchmarks.rubber import BORE, BULK, OUTSIDE, sphere_octant, sphere_pressure

SPAN = 100.0
RISE = 1.5
YOUNG = 200_000.0
_C10 = 0.5


def _fails_clearly(model: fem.Model, step: fem.Static, name: str) -> fem.Check:
    try:
        model.solve(step)
        is_clear = False
    except fem.ConvergenceError as error:
        is_clear = "path following" in str(error)
    return fem.Check(name, float(is_clear), 1, 0, "assumed", "there is no near equilibrium", kind="self")


def balloon() -> list[fem.Check]:
    """A thick neo-Hookean sphere, whose pressure peaks and then falls as it swells."""
    peak = minimize_scalar(lambda stretch: -sphere_pressure(stretch, _C10, 0), bounds=(1, 3), method="bounded")
    rubber = fem.NeoHookean(_C10, bulk_modulus=BULK)
    section = fem.Model(quarter_ring(BORE, OUTSIDE, 1.5), rubber, formulation="axisymmetric", finite_strain=True)
    cases = (
        ("triangle6", section, "y", (BORE, 0)),
        ("tetra10", fem.Model(sphere_octant(5), rubber, finite_strain=True), "xyz", (BORE, 0, 0)),
    )
    source = "the closed form of Green and Zerna"
    checks = []
    for name, model, planes, point in cases:
        mirrors = [fem.Symmetry(f"{axis}_plane") for axis in planes]
        step = fem.PathFollowing(*mirrors, fem.Pressure("bore", 1), until=fem.Moved(point, x=2 * BORE), increments=5)
        curve = model.solve(step).load_curve()
        limit = curve.limits[0]
        checks += [
            fem.Check(f"largest pressure, {name}", curve.loads[limit], -peak.fun, 0.01, "exact", source, unit="MPa"),
            fem.Check(f"stretch there, {name}", 1 + curve.displacements[limit] / BORE, peak.x, 0.01, "exact", source),
            fem.Check(
                f"pressure at a stretch of 3, {name}",
                curve.loads[-1],
                sphere_pressure(3, _C10, 0),
                0.01,
                "exact",
                source,
                unit="MPa",
            ),
        ]
    beyond = fem.Static(fem.Symmetry("y_plane"), fem.Pressure("bore", 0.85))
    return [*checks, _fails_clearly(section, beyond, "an ordinary step to 0.85 MPa fails, and names path following")]


def arch(rise: float, cells: int = 20) -> fem.Mesh:
    """Half of a sinusoidal arch, 1 mm deep, with the edges "crown" and "top" and the point "hinge"."""
    x, depth = np.meshgrid(np.linspace(0, SPAN / 2, 2 * cells + 1), np.linspace(-0.5, 0.5, 3), indexing="ij")

    def axis(x: np.ndarray) -> np.ndarray:
        return np.asarray(rise * np.sin(np.pi * x / SPAN))

    mesh = fem.from_grids([np.dstack([x, axis(x) + depth])], "quad9")
    mesh = mesh.named("crown", "edge", lambda x, y: x == SPAN / 2)
    mesh = mesh.named("top", "edge", lambda x, y: y - axis(x) > 0.49)
    return mesh.named("hinge", "point", lambda x, y: (x == 0) & (y == 0))


def arch_conditions(peak_load: float) -> list[fem.Load | fem.Constraint]:
    """Hinged, under a dead load that is a half sine with this peak, in N/mm."""
    load = fem.Traction("top", lambda x, y: (0 * x, -peak_load * np.sin(np.pi * x / SPAN)))
    return [fem.Fixed("hinge"), fem.Symmetry("crown"), load]


def arch_load(sag: float, rise: float = RISE) -> float:
    """The peak of the half sine, in N/mm, under which a shallow arch's crown sags so far (Timoshenko and Gere)."""
    height = rise - sag
    return float(YOUNG * (np.pi / SPAN) ** 4 * (sag / 12 + height * (rise**2 - height**2) / 4))


def shallow_arch() -> list[fem.Check]:
    """A hinged sinusoidal arch under a sinusoidal load, which snaps through and stiffens again."""
    model = fem.Model(arch(RISE), fem.Elastic(YOUNG, 0), formulation="plane_stress", finite_strain=True)
    offset = np.sqrt((RISE**2 - 1 / 3) / 3)  # of the crown from the chord, at both limit points
    largest = arch_load(RISE - offset)
    beyond = 1.5 * largest
    curve = model.solve(fem.PathFollowing(*arch_conditions(beyond), increments=5)).load_curve()
    loads = beyond * curve.factors
    first, second = curve.limits
    last_sag = brentq(lambda sag: arch_load(sag) - beyond, 2 * RISE, 4 * RISE)
    source = "Timoshenko and Gere's shallow arch"
    ordinary = fem.Static(*arch_conditions(beyond))
    return [
        fem.Check("limit load", loads[first], largest, 0.01, "exact", source, unit="N/mm"),
        fem.Check("sag there", -curve.displacements[first], RISE - offset, 0.01, "exact", source, unit="mm"),
        fem.Check("least load", loads[second], arch_load(RISE + offset), 0.01, "exact", source, unit="N/mm"),
        fem.Check("sag at 1.5 times the limit", -curve.displacements[-1], last_sag, 0.01, "exact", source, unit="mm"),
        _fails_clearly(model, ordinary, "an ordinary step to that load fails, and names path following"),
    ]
