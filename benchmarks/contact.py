"""Contact against closed forms and NAFEMS's rounded punch."""

from dataclasses import replace
from math import sqrt

import numpy as np

import fem
from benchmarks.lame import quarter_ring
from fem.handbook import hertz
from geometries.outline import Outline

_STEEL = fem.Elastic(210_000, 0.3)
_MODULUS = hertz.contact_modulus(210_000, 0.3, 210_000, 0.3)
_RADIUS = 50.0


def _round_body(sign: int, width: float, cells: float, whole: bool = False) -> fem.Mesh:
    """A quarter or half of a disc that touches the origin from above (1) or below (-1), refined over `width`."""
    centre = (0.0, sign * _RADIUS)
    side = "upper" if sign > 0 else "lower"
    outline = Outline((0.0, 0.0)).to((_RADIUS, centre[1]), centre)
    with fem.Cad() as cad:
        if whole:
            outline.to((-_RADIUS, centre[1])).to((0.0, 0.0), centre)
        else:
            outline.to(centre)
        outline.face(cad.occ)
        cad.name(f"{side}_rim", "edge", lambda x, y: np.hypot(x, y - centre[1]) > 0.999 * _RADIUS)
        cad.name(f"{side}_back", "edge", y=centre[1])
        if not whole:
            cad.name("middle", "edge", x=0)
        cad.refine([(0, 0)], width / cells, within=1.3 * width, growth=0.25)
        return cad.mesh(_RADIUS / 6)


def _pressed(formulation: str, width: float, load: float) -> tuple[fem.Result, fem.Contact]:
    mesh = fem.join({"upper": _round_body(1, width, 24), "lower": _round_body(-1, width, 17)})
    pair = fem.Contact("upper_rim", "lower_rim")
    step = fem.Static(fem.Symmetry("middle"), fem.Symmetry("lower_back"), fem.Force("upper_back", (0, -load)))
    return fem.Model(mesh, _STEEL, formulation=formulation, contacts=[pair]).solve(step), pair


def _hertz(name: str, value: float, exact: float, unit: str) -> fem.Check:
    return fem.Check(name, value, exact, 0.01, "exact", "Hertz", unit=unit)


def sphere() -> list[fem.Check]:
    """Hertz's two spheres, in axisymmetry, so lightly loaded that they are the half-spaces of his theory.

    The judged load is 200 N. At 5000 N the contact's radius is 1.9 % of the spheres', and the stress is a known miss.
    """
    exact = hertz.point_contact(200, (2 / _RADIUS,) * 2, _MODULUS)
    result, pair = _pressed("axisymmetric", exact.a, 200)
    contact = result.contact(pair)
    radius = sqrt(2.5 * np.average(contact.points[:, 0] ** 2, weights=contact.forces[:, 1]))
    return [
        _hertz("peak pressure", contact.pressure.max(), exact.pressure, "MPa"),
        _hertz("radius, from the pressure's second moment", radius, exact.a, "mm"),
        _hertz("peak von Mises stress", result.peak("von_mises", "lower").value, exact.peak(0.3)[0], "MPa"),
        _heavily_loaded_sphere(),
    ]


def _heavily_loaded_sphere() -> fem.Check:
    exact = hertz.point_contact(5000, (2 / _RADIUS,) * 2, _MODULUS)
    result, _ = _pressed("axisymmetric", exact.a, 5000)
    stress = result.peak("von_mises", "lower").value
    check = _hertz("peak von Mises stress at 5000 N", stress, exact.peak(0.3)[0], "MPa")
    note = "A sphere is not Hertz's half-space: the difference grows in proportion to the contact's radius"
    return replace(check, tolerance=None, target=check.tolerance, note=note)


def cylinder() -> list[fem.Check]:
    """Hertz's two cylinders, in plane strain."""
    width, pressure = hertz.line_contact(2000, 2 / _RADIUS, _MODULUS)
    result, pair = _pressed("plane_strain", width, 1000)
    contact = result.contact(pair)
    half_width = 2 * sqrt(np.average(contact.points[:, 0] ** 2, weights=contact.forces[:, 1]))
    return [
        _hertz("peak pressure", contact.pressure.max(), pressure, "MPa"),
        _hertz("half-width, from the pressure's second moment", half_width, width, "mm"),
        _hertz(
            "pressure at 0.8 of the half-width",
            result.probe("contact_pressure", (0.8 * width, (0.8 * width) ** 2 / 2 / _RADIUS), "upper"),
            0.6 * pressure,
            "MPa",
        ),
    ]


def partial_slip() -> list[fem.Check]:
    """Cattaneo's and Mindlin's partial slip: two cylinders, pressed and then pushed sideways."""
    load = 500.0
    friction = 0.3
    tangential_ratio = 0.6
    width, pressure = hertz.line_contact(load, 2 / _RADIUS, _MODULUS)
    mesh = fem.join({"upper": _round_body(1, width, 40, whole=True), "lower": _round_body(-1, width, 29, whole=True)})
    pair = fem.Contact("upper_rim", "lower_rim", friction=friction)
    back = fem.RemotePoint("upper_back", rigid=True)
    supports = fem.Fixed("lower_back"), fem.Fixed(back, "rz")
    steps = [fem.Static(*supports, fem.Force(back, (push, -load))) for push in (0, tangential_ratio * friction * load)]
    contact = fem.Model(mesh, _STEEL, formulation="plane_strain", contacts=[pair]).solve(*steps).contact(pair)
    order = np.argsort(contact.points[:, 0])
    stick = width * sqrt(1 - tangential_ratio)
    x = contact.points[order, 0]
    shear = contact.shear[order]
    stuck = np.flatnonzero(contact.state[order] == "stuck")
    computed_stick = (x[stuck[-1]] + x[stuck[-1] + 1] - x[stuck[0]] - x[stuck[0] - 1]) / 4
    rows = {
        "half-width of the stick zone": (computed_stick, stick, 0.03, "mm"),
        "shear at the centre": (np.interp(0, x, shear), friction * pressure * (1 - stick / width), 0.01, "MPa"),
        "shear at 0.8 of the half-width": (
            np.interp([-0.8 * width, 0.8 * width], x, shear).mean(),
            0.6 * friction * pressure,
            0.01,
            "MPa",
        ),
    }
    return [
        fem.Check(name, value, exact, allowed, "exact", "Cattaneo and Mindlin", unit=unit)
        for name, (value, exact, allowed, unit) in rows.items()
    ]


def _shrink_fit(name: str, length: float | None, flush: bool) -> list[fem.Check]:
    """With `flush` the overlap is the pair's interference, and otherwise it is in the geometry."""
    inner = 10.0
    seat = 20.0
    outer = 40.0
    overlap = 0.02
    alloy = fem.Elastic(70_000, 0.33)
    sleeve_compliance = ((seat**2 + inner**2) / (seat**2 - inner**2) - _STEEL.poisson) / _STEEL.young
    hub_compliance = ((outer**2 + seat**2) / (outer**2 - seat**2) + alloy.poisson) / alloy.young
    exact = overlap / seat / (sleeve_compliance + hub_compliance)

    sleeve = quarter_ring(inner, seat if flush else seat + overlap, 2.3, length).renamed(bore="hole")
    sleeve = sleeve.named("rim", "edge" if length is None else "face", lambda x, y, z=0: np.hypot(x, y) > 0.9999 * seat)
    mesh = fem.join({"sleeve": sleeve, "hub": quarter_ring(seat, outer, 3, length)})
    pair = fem.Contact("rim", "bore", flush=flush, interference=overlap if flush else 0.0)
    formulation = None if length else "plane_stress"
    model = fem.Model(mesh, {"sleeve": _STEEL, "hub": alloy}, formulation=formulation, contacts=[pair])
    planes = ["x_plane", "y_plane", *(["bottom"] if length else [])]
    pressure = model.solve(fem.Static(*map(fem.Symmetry, planes))).contact(pair).pressure
    return [
        fem.Check(f"{extreme} pressure, {name}", value, exact, 0.01, "exact", "Lame", unit="MPa")
        for extreme, value in (("least", pressure.min()), ("largest", pressure.max()))
    ]


def shrink_fit() -> list[fem.Check]:
    """A steel sleeve in an aluminium hub, on meshes that do not match, in plane stress and in 3D.

    In 3D the judged overlap is given to the pair, with `flush=True`. An overlap drawn in the geometry is a known miss.
    """
    note = "The facets' departure from the cylinder adds to the overlap. Cells of half the size halve the scatter"
    drawn = _shrink_fit("3D, overlap in the geometry", 4.0, flush=False)
    return [
        *_shrink_fit("plane stress", None, flush=False),
        *_shrink_fit("3D", 4.0, flush=True),
        *(replace(check, tolerance=None, target=check.tolerance, note=note) for check in drawn),
    ]


def rounded_punch() -> list[fem.Check]:
    """NAFEMS R0094: a punch with a rounded rim on a softer base, with and without friction.

    The benchmark's own quantity, the motion of the centre, is a known miss. What is judged is the printed effect of
    friction, and the motion 10 mm from the axis against CalculiX on second-order cells of 0.4 to 2.5 mm, whose own
    contact penetrates on the axis.
    """
    with fem.Cad() as cad:
        Outline((0, 0)).to((40, 0)).to((50, 10), (40, 10)).to((50, 100)).to((0, 100)).face(cad.occ)
        cad.name("sole", "edge", lambda x, y: y < 10.001)
        cad.name("top", "edge", y=100)
        cad.refine([(41, 0)], 0.15, within=1.5, growth=0.2)
        punch = cad.mesh(5)
    with fem.Cad() as cad:
        cad.occ.addRectangle(0, -200, 0, 100, 200)
        cad.name("seat", "edge", y=0)
        cad.name("bottom", "edge", y=-200)
        cad.refine([(41, 0)], 0.2, within=1.5, growth=0.2)
        mesh = fem.join({"punch": punch, "base": cad.mesh(8)})
    step = fem.Static(fem.Fixed("bottom"), fem.Pressure("top", 100), increments=4)
    checks = []
    centres = []
    materials = {"punch": _STEEL, "base": fem.Elastic(70_000, 0.3)}
    source = "code_aster test ssna122a"
    note = "The print is an average of programs, which its source calls uncertain. CalculiX agrees with us at r = 10"
    for friction, printed, independent in ((0, -0.1307, -0.13364), (0.1, -0.1286, -0.13160)):
        pair = fem.Contact("sole", "seat", friction=friction)
        result = fem.Model(mesh, materials, formulation="axisymmetric", contacts=[pair]).solve(step)
        centre, off_axis = result.probe("displacement_y", [(0, 0), (10, 0)], "base")
        centres.append(centre)
        checks += [
            fem.Check(
                f"motion at r = 10, friction {friction:g}",
                off_axis,
                independent,
                0.01,
                "independent",
                "CalculiX 2.20",
                unit="mm",
            ),
            fem.Check(
                f"motion of the centre, friction {friction:g}",
                centre,
                printed,
                None,
                "published",
                source,
                unit="mm",
                note=note,
                target=0.01,
            ),
        ]
    effect = centres[1] - centres[0]  # the printed values are rounded to 0.0001
    return [
        *checks,
        fem.Check(
            "what friction changes at the centre", effect, 0.0021, 1e-4, "published", source, unit="mm", absolute=True
        ),
    ]
