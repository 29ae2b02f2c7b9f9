"""Rubber, against closed forms for an incompressible solid. The models' bulk modulus is 20 000 times their shear's."""

import numpy as np

import fem
from benchmarks.lame import quarter_ring, wall

C10 = 0.4
C01 = 0.1
BULK = 20_000
BORE = 10.0
OUTSIDE = 20.0
_STRETCHES = (1.25, 1.5, 2, 3)


def _rubber() -> fem.MooneyRivlin:
    return fem.MooneyRivlin(C10, C01, bulk_modulus=BULK)


def _cube() -> fem.Mesh:
    """A unit cube of unstructured tetrahedra, with the faces x0, x1, y0 and so on."""
    with fem.Cad() as cad:
        cad.occ.addBox(0, 0, 0, 1, 1, 1)
        for axis in "xyz":
            for end in (0, 1):
                cad.name(f"{axis}{end}", "face", **{axis: end})  # type: ignore[arg-type]
        return cad.mesh(1)


def stretching() -> list[fem.Check]:
    """A Mooney-Rivlin cube of tetrahedra, stretched along one axis and along two."""
    model = fem.Model(_cube(), _rubber(), finite_strain=True)
    mirrors = [fem.Symmetry(f"{axis}0") for axis in "xyz"]
    checks = []
    for test, stretch in (("uniaxial", 0.5), ("uniaxial", 2), ("uniaxial", 3), ("equibiaxial", 2), ("equibiaxial", 3)):
        grips = [fem.Prescribed("x1", x=stretch - 1)]
        exact = 2 * (stretch - stretch**-2) * (C10 + C01 / stretch)
        if test == "equibiaxial":
            grips.append(fem.Prescribed("y1", y=stretch - 1))
            exact = 2 * (stretch - stretch**-5) * (C10 + C01 * stretch**2)
        force = model.solve(fem.Static(*mirrors, *grips, increments=4)).reaction("x1").force[0]
        name = f"{test} nominal stress at a stretch of {stretch:g}"
        checks.append(fem.Check(name, force, exact, 0.01, "exact", "Rivlin's homogeneous strains", unit="MPa"))
    return checks


def tube_pressure(stretch: float) -> float:
    """In plane strain, at this stretch of the bore."""
    outer = np.sqrt(1 + (stretch**2 - 1) * (BORE / OUTSIDE) ** 2)
    return float((C10 + C01) * (2 * np.log(stretch / outer) + outer**-2 - stretch**-2))


def sphere_pressure(stretch: float, c10: float = C10, c01: float = C01) -> float:
    """At this stretch of the bore."""
    stretches = np.array([stretch, np.cbrt(1 + (stretch**3 - 1) * (BORE / OUTSIDE) ** 3)])
    inner, outer = c01 * (4 * stretches - 2 * stretches**-2) - c10 * (4 / stretches + stretches**-4)
    return float(inner - outer)


def sphere_octant(size: float) -> fem.Mesh:
    """Of tetrahedra, with the faces "bore", "x_plane", "y_plane" and "z_plane"."""
    with fem.Cad() as cad:
        outer, inner = (cad.occ.addSphere(0, 0, 0, radius, -1, 0, np.pi / 2, np.pi / 2) for radius in (OUTSIDE, BORE))
        cad.occ.cut([(3, outer)], [(3, inner)])
        cad.name("bore", "face", lambda x, y, z: np.sqrt(x**2 + y**2 + z**2) < 1.001 * BORE)
        for axis in "xyz":
            cad.name(f"{axis}_plane", "face", **{axis: 0})  # type: ignore[arg-type]
        cad.refine("bore", size / 2)
        return cad.mesh(size)


def _inflated(name: str, model: fem.Model, planes: list[str], is_tube: bool) -> list[fem.Check]:
    """Apply the closed form's pressures. Each is judged at the stretch that it gave, and so is that stretch."""
    pressure_at = tube_pressure if is_tube else sphere_pressure
    mirrors = [fem.Symmetry(plane) for plane in planes]
    steps = [fem.Static(*mirrors, fem.Pressure("bore", pressure_at(stretch))) for stretch in _STRETCHES]
    axes = 2
    if not is_tube:
        axes = 3
    elif model.axisymmetric:
        axes = 1
    checks = []
    for stretch, state in zip(_STRETCHES, model.solve(*steps).step_ends().values(), strict=True):
        places = state.deformed_mesh.points[state.mesh.nodes("bore"), :axes]
        reached = float(np.linalg.norm(places, axis=1).mean() / BORE)
        source = "the closed form of Green and Zerna"
        title = f"{name}, pressure near a stretch of {stretch:g}"
        checks.append(fem.Check(title, pressure_at(stretch), pressure_at(reached), 0.01, "exact", source, unit="MPa"))
        checks.append(fem.Check(f"{name}, stretch at that pressure", reached, stretch, 0.01, "exact", source))
    return checks


def tube() -> list[fem.Check]:
    """A thick Mooney-Rivlin tube that a pressure inflates to three times its bore."""
    planes = ["x_plane", "y_plane"]
    ends = ["bottom", "top"]
    cases = (
        ("triangle6", quarter_ring(BORE, OUTSIDE, 1.5), "plane_strain", planes),
        ("quad9, axisymmetric", wall(BORE, OUTSIDE, 2, 1, quads=True), "axisymmetric", ends),
        ("tetra10", quarter_ring(BORE, OUTSIDE, 2.5, length=2.5), None, planes + ends),
    )
    checks = []
    for name, mesh, formulation, mirrors in cases:
        model = fem.Model(mesh, _rubber(), formulation=formulation, finite_strain=True)
        checks += _inflated(name, model, mirrors, is_tube=True)
    return checks


def sphere() -> list[fem.Check]:
    """A thick Mooney-Rivlin sphere that a pressure inflates to three times its bore."""
    planes = ["x_plane", "y_plane", "z_plane"]
    section = fem.Model(quarter_ring(BORE, OUTSIDE, 1.5), _rubber(), formulation="axisymmetric", finite_strain=True)
    solid = fem.Model(sphere_octant(5), _rubber(), finite_strain=True)
    return [
        *_inflated("triangle6, axisymmetric", section, ["y_plane"], is_tube=False),
        *_inflated("tetra10", solid, planes, is_tube=False),
    ]
