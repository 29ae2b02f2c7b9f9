"""Finite sliding between deformable bodies, and the limit load of a punch, against closed forms."""

from math import pi, sqrt

import numpy as np

import fem

_STEEL = fem.Elastic(210_000, 0.3)


def _ring(inner: float, outer: float, size: float) -> fem.Mesh:
    with fem.Cad() as cad:
        cad.occ.cut([(2, cad.occ.addDisk(0, 0, 0, outer, outer))], [(2, cad.occ.addDisk(0, 0, 0, inner, inner))])
        cad.name("inside", "edge", lambda x, y: np.hypot(x, y) < 1.001 * inner)
        cad.name("outside", "edge", lambda x, y: np.hypot(x, y) > 0.999 * outer)
        return cad.mesh(size)


def _rectangle(left: float, bottom: float, width: float, height: float, size: float) -> fem.Mesh:
    with fem.Cad() as cad:
        cad.occ.addRectangle(left, bottom, 0, width, height)
        cad.name("foot", "edge", y=bottom)
        cad.name("top", "edge", y=bottom + height)
        return cad.mesh(size)


def _farthest(values: list[float], exact: float) -> float:
    return max(values, key=lambda value: abs(value - exact))


def _turned(friction: float) -> list[fem.Result]:
    """Return the states of a fit that is pressed in, and whose core is then turned by 90 degrees."""
    ring = _ring(10, 20.02, 4).renamed(inside="hole", outside="seat")
    mesh = fem.join({"ring": ring, "hub": _ring(20, 40, 5.3).renamed(inside="bore")})
    pair = fem.Contact("seat", "bore", friction=friction, name="fit")
    model = fem.Model(mesh, _STEEL, formulation="plane_strain", thickness=10, finite_strain=True, contacts=[pair])
    core = fem.RemotePoint("hole", rigid=True)
    held = fem.Fixed("outside"), fem.Fixed(core, "xy")
    turn = fem.Static(*held, fem.Prescribed(core, rz=pi / 2), increments=10)
    return list(model.solve(fem.Static(*held, fem.Fixed(core, "rz")), turn).history)


def turned_fit() -> list[fem.Check]:
    """A ring in a hub, in plane strain, with an overlap of 0.02 mm and unlike meshes, is turned past many cells.

    The ring's radii are 10 and 20, and the hub's 20 and 40. The hub is fixed outside, and the ring on a rigid core.
    """
    shear = _STEEL.young / 2 / (1 + _STEEL.poisson)
    plane_bulk = shear / (1 - 2 * _STEEL.poisson)
    compliances = [abs(1 - ratio) * 20 / (2 * plane_bulk + 2 * shear * ratio) for ratio in (0.5**2, 2.0**2)]
    pressure = 0.02 / sum(compliances)
    torque = 2 * pi * 20**2 * 10 * 0.1 * pressure / 1000
    pressed, *turning = _turned(0.1)
    torques = [-state.reaction("outside").moment[2] / 1000 for state in turning]
    idle_torques = [state.reaction("outside").moment[2] / 1000 for state in _turned(0.0)]
    source = "Lame and Coulomb"
    return [
        fem.Check("pressure", pressed.contact("fit").pressure.mean(), pressure, 0.01, "exact", "Lame", unit="MPa"),
        fem.Check("torque, worst increment", _farthest(torques, torque), torque, 0.02, "exact", source, unit="N m"),
        fem.Check("slip", turning[-1].contact("fit").slip.mean(), 10 * pi, 0.01, "exact", "the arc", unit="mm"),
        fem.Check(
            "torque without friction, worst increment",
            _farthest(idle_torques, 0),
            0,
            0.01 * torque,
            "exact",
            source,
            unit="N m",
            absolute=True,
        ),
    ]


def dragged_block() -> list[fem.Check]:
    """A block of 20 x 10 mm under 50 MPa is dragged 150 mm along a slab, in plane strain, with a friction of 0.2."""
    block = _rectangle(10, 0, 20, 10, 3.2).renamed(foot="sole", top="back")
    mesh = fem.join({"block": block, "slab": _rectangle(0, -20, 200, 20, 5.2)})
    pair = fem.Contact("sole", "top", friction=0.2)
    model = fem.Model(mesh, _STEEL, formulation="plane_strain", finite_strain=True, contacts=[pair])
    pressed = fem.Fixed("foot"), fem.Pressure("back", 50)
    drag = fem.Static(*pressed, fem.Prescribed("back", x=150), increments=10)
    result = model.solve(fem.Static(*pressed, fem.Fixed("back", "x")), drag)
    reactions = [state.reaction("foot") for state in result.history if state.step == 2]
    # The foot's moment about the slab's top tells where the contact's resultant is. The drag, 10 mm up, tilts it ahead.
    centre = reactions[-1].moment[2] / reactions[-1].force[1]
    rows = {
        "drag, worst increment": (_farthest([-each.force[0] for each in reactions], 200), 200, 0.02, "N"),
        "force on the foot, worst increment": (_farthest([each.force[1] for each in reactions], 1000), 1000, 0.02, "N"),
        "place of the contact's resultant at the end": (centre, 170 + 0.2 * 10, 0.001, "mm"),
    }
    return [
        fem.Check(name, value, exact, allowed, "exact", "Coulomb, and equilibrium", unit=unit)
        for name, (value, exact, allowed, unit) in rows.items()
    ]


def prandtl_punch() -> list[fem.Check]:
    """A smooth, flat, elastic punch is pressed into a perfectly plastic half-space, in plane strain.

    It starts 0.01 mm clear, and only the contact holds it.
    """
    bodies = {}
    for name, bottom, width, height in ("punch", 0.01, 10, 10), ("ground", -40, 60, 40):
        with fem.Cad() as cad:
            cad.occ.addRectangle(0, bottom, 0, width, height)
            cad.name("axis", "edge", x=0)
            cad.name(f"{name}_side", "edge", x=width)
            cad.name(f"{name}_foot", "edge", y=bottom)
            cad.name(f"{name}_top", "edge", y=bottom + height)
            cad.refine([(10, 0)], 0.15, within=0.3, growth=0.35)
            bodies[name] = cad.mesh(5)
    materials = {"punch": _STEEL, "ground": fem.Plastic(210_000, 0.3, 250)}
    pair = fem.Contact("punch_foot", "ground_top")
    model = fem.Model(fem.join(bodies), materials, formulation="plane_strain", contacts=[pair])
    supports = fem.Static(fem.Symmetry("axis"), fem.Fixed("ground_side"), fem.Fixed("ground_foot"))
    pressure = model.limit_load(supports, fem.Pressure("punch_top", 1)).factor
    return [fem.Check("limit pressure", pressure, (2 + pi) * 250 / sqrt(3), 0.01, "exact", "Prandtl", unit="MPa")]
