"""A seeded family of ordinary joints: bolted, pinned and pressed, in 2D and 3D, on coarse and unlike meshes.

Each is assembled, loaded, made to slip and unloaded. Every eighth has no friction, and the others have up to 1.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

import fem

STEEL = fem.Elastic(210e3, 0.3)
_OTHERS = STEEL, fem.Elastic(70e3, 0.33), fem.Elastic(110e3, 0.26)


@dataclass(frozen=True)
class Joint:
    """A model with its steps. They load and move its region "driven"."""

    name: str
    friction: float
    model: fem.Model
    steps: list[fem.Static]


class _Draw:
    """The random choices of one joint. Its cells are `mesh_scale` times their usual size."""

    def __init__(self, seed: int, mesh_scale: float) -> None:
        self._mesh_scale = mesh_scale
        self._generator = np.random.default_rng(seed)
        self.friction = 0.0 if seed % 8 == 7 else round(self(0.02, 0.3) if self(0, 1) < 0.5 else self(0.3, 1), 2)
        self.other_material = _OTHERS[self._generator.integers(3)]

    def __call__(self, low: float, high: float) -> float:
        return round(float(self._generator.uniform(low, high)), 4)

    def count(self, low: int, high: int) -> int:
        return int(self._generator.integers(low, high + 1))

    def mesh(self, cad: fem.Cad, size: float, per_circle: int = 16) -> fem.Mesh:
        return cad.mesh(size * self._mesh_scale, per_circle=round(per_circle / self._mesh_scale))

    def pair_either_way(self, first: str, second: str, interference: float = 0, flush: bool = False) -> fem.Contact:
        if not self.count(0, 1):
            first, second = second, first
        return self.pair(first, second, interference, flush)

    def pair(self, first: str, second: str, interference: float = 0, flush: bool = False) -> fem.Contact:
        return fem.Contact(first, second, friction=self.friction, interference=interference, flush=flush)

    def steps(self, held: Iterable[fem.Constraint], *stages: Iterable[fem.Load | fem.Constraint]) -> list[fem.Static]:
        held = list(held)
        return [fem.Static(*held, *stage, increments=self.count(1, 2) if stage else 1) for stage in stages]


def _name_bore(cad: fem.Cad, name: str, radius: float, kind: str = "face") -> None:
    cad.name(name, kind, lambda x, y, *_: np.abs(np.hypot(x, y) - radius) < 1e-6)


def _rectangles(draw: _Draw, size: float, corners: Iterable[tuple[float, ...]], **edges: dict[str, float]) -> fem.Mesh:
    """Return the mesh of fused rectangles (x, y, width, height), with the edges that lie at an x or a y named."""
    with fem.Cad() as cad:
        first, *others = [(2, cad.occ.addRectangle(x, y, 0, width, height)) for x, y, width, height in corners]
        if others:
            cad.occ.fuse([first], others)
        for name, place in edges.items():
            cad.name(name, "edge", x=place.get("x"), y=place.get("y"))
        return draw.mesh(cad, size)


def _tube(draw: _Draw, inner: float, outer: float, span: tuple[float, float], bore: str, outside: str) -> fem.Mesh:
    """Return the mesh of a tube or a rod along z. Its lower end is named after its outside."""
    with fem.Cad() as cad:
        rod = cad.occ.addCylinder(0, 0, span[0], 0, 0, span[1] - span[0], outer)
        if inner:
            cad.occ.cut([(3, rod)], [(3, cad.occ.addCylinder(0, 0, span[0], 0, 0, span[1] - span[0], inner))])
            _name_bore(cad, bore, inner)
        _name_bore(cad, outside, outer)
        cad.name(f"{outside}_end", "face", z=span[0])
        return draw.mesh(cad, draw(0.7, 1.1) * outer, per_circle=draw.count(8, 12))


def _ring(draw: _Draw, inner: float, outer: float, bore: str, outside: str) -> fem.Mesh:
    with fem.Cad() as cad:
        cad.occ.cut([(2, cad.occ.addDisk(0, 0, 0, outer, outer))], [(2, cad.occ.addDisk(0, 0, 0, inner, inner))])
        _name_bore(cad, bore, inner, "edge")
        _name_bore(cad, outside, outer, "edge")
        return draw.mesh(cad, draw(0.15, 0.4) * outer, per_circle=draw.count(12, 40))


def _fit_pressure(interference: float, radius: float, outer: float) -> float:
    """Return about the pressure of a steel shaft in a hub of the softest material. It only sets the loads' size."""
    return 70e3 * interference / (2 * radius) * (1 - (radius / outer) ** 2)


def bolted_plates(draw: _Draw) -> tuple[fem.Model, list[fem.Static]]:
    """A lap joint with one or two bolts, which friction alone holds in their holes. It is pulled and prised."""
    radius = draw(4, 8)
    thicknesses = draw(1.2, 2.5) * radius, draw(1.2, 2.5) * radius
    width = draw(5, 7) * radius
    centres = [(index + 0.5) * width for index in range(draw.count(1, 2))]
    overlap = len(centres) * width
    bodies = {}
    for name, start, foot, thickness in [
        ("lower", -radius, -thicknesses[0], thicknesses[0]),
        ("upper", 0, 0, thicknesses[1]),
    ]:
        with fem.Cad() as cad:
            plate = cad.occ.addBox(start, -width / 2, foot, overlap + radius, width, thickness)
            holes = [(3, cad.occ.addCylinder(x, 0, foot, 0, 0, thickness, 1.1 * radius)) for x in centres]
            cad.occ.cut([(3, plate)], holes)
            cad.name(f"{name}_foot", "face", z=foot)
            cad.name(f"{name}_top", "face", z=foot + thickness)
            cad.name(*(("driven", "face") if name == "upper" else ("root", "face")), x=start or overlap + radius)
            bodies[name] = draw.mesh(cad, draw(1.8, 3) * radius, per_circle=draw.count(6, 9))
    pairs = [draw.pair_either_way("upper_foot", "lower_top")]
    held: list[fem.Constraint] = [fem.Fixed("root")]
    stretch = draw(1e-3, 3e-3) * sum(thicknesses)
    for index, x in enumerate(centres):
        with fem.Cad() as cad:
            shank = cad.occ.addCylinder(x, 0, -thicknesses[0], 0, 0, sum(thicknesses), radius)
            levels = thicknesses[1], -thicknesses[0] - 1.3 * radius
            cad.occ.fuse(
                [(3, shank)], [(3, cad.occ.addCylinder(x, 0, z, 0, 0, 1.3 * radius, 1.6 * radius)) for z in levels]
            )
            cad.name(f"head_{index}", "face", z=thicknesses[1])
            cad.name(f"nut_{index}", "face", z=-thicknesses[0])
            bodies[f"bolt_{index}"] = draw.mesh(cad, 2 * radius, per_circle=draw.count(6, 8))
        pairs += [draw.pair(f"head_{index}", "upper_top", stretch), draw.pair(f"nut_{index}", "lower_foot")]
        if not draw.friction:
            held.append(fem.Fixed(fem.RemotePoint(f"nut_{index}"), "x y rz"))
    materials = dict.fromkeys(bodies, STEEL) | {"upper": draw.other_material}
    clamp = len(centres) * 0.3 * 210e3 * np.pi * radius**2 * stretch / sum(thicknesses)
    pull = fem.Force("driven", np.array([draw(0.3, 0.7), draw(-0.05, 0.05), 0]) * draw.friction * clamp)
    lift = fem.Force("driven", (0, 0, draw(-0.08, 0.08) * clamp))
    rest = [] if draw.friction else [fem.Prescribed("driven", x=0, y=0)]
    slip = fem.Prescribed("driven", x=draw(0.01, 0.04) * radius * (0.5 + draw.friction), y=0)
    steps = draw.steps(held, rest, [*rest, pull, lift], [slip, lift], rest)
    return fem.Model(fem.join(bodies), materials, contacts=pairs), steps


def bolted_cover(draw: _Draw) -> tuple[fem.Model, list[fem.Static]]:
    """Two round plates, a washer and a bolt, in axisymmetry. The rim is pulled until the joint gapes, and sheared."""
    radius = draw(4, 10)
    thickness = draw(1, 3) * radius
    rim = draw(3, 6) * radius
    hole = 1.1 * radius
    top = thickness + 0.3 * radius
    bolt = [(0, -thickness, radius, thickness + top)]
    bolt += [(0, level, 1.5 * radius, 1.3 * radius) for level in (top, -thickness - 1.3 * radius)]
    plate_edges = {"driven": {"x": rim}, "upper_foot": {"y": 0.0}, "upper_top": {"y": thickness}}
    base_edges = {"root": {"x": 1.1 * rim}, "lower_top": {"y": 0.0}, "lower_foot": {"y": -thickness}}
    washer_edges = {"washer_foot": {"y": thickness}, "washer_top": {"y": top}}
    bodies = {
        "upper": _rectangles(draw, draw(0.2, 0.6) * radius, [(hole, 0, rim - hole, thickness)], **plate_edges),
        "lower": _rectangles(
            draw, draw(0.2, 0.6) * radius, [(hole, -thickness, 1.1 * rim - hole, thickness)], **base_edges
        ),
        "washer": _rectangles(draw, 0.2 * radius, [(1.05 * radius, thickness, radius, 0.3 * radius)], **washer_edges),
        "bolt": _rectangles(draw, draw(0.15, 0.5) * radius, bolt, head={"y": top}, nut={"y": -thickness}),
    }
    stretch = draw(2e-3, 6e-3) * thickness
    pairs = [draw.pair("upper_foot", "lower_top"), draw.pair("washer_foot", "upper_top")]
    pairs += [draw.pair("head", "washer_top", stretch), draw.pair("nut", "lower_foot")]
    materials = dict.fromkeys(bodies, STEEL) | {"upper": draw.other_material}
    pull = fem.Force("driven", (0, draw(0.1, 0.5) * 210e3 * np.pi * radius**2 * stretch / (2 * thickness)))
    shear = fem.Prescribed("driven", x=draw(1e-3, 3e-3) * rim)
    steps = draw.steps([fem.Fixed("root")], [], [pull], [shear], [])
    return fem.Model(fem.join(bodies), materials, formulation="axisymmetric", contacts=pairs), steps


def _lug(draw: _Draw, radius: float, outer: float, side: int, span: tuple[float, float] | None, names: str) -> fem.Mesh:
    """Return the mesh of an eye on a strap towards `side` along x: plane, or over a `span` of z."""
    bore, end = names.split()
    with fem.Cad() as cad:
        foot = span[0] if span else 0
        strap = cad.occ.addRectangle(min(0, 2 * side * outer), -outer, foot, 2 * outer, 2 * outer)
        outline = cad.occ.fuse([(2, strap)], [(2, cad.occ.addDisk(0, 0, foot, outer, outer))])[0]
        outline = cad.occ.cut(outline, [(2, cad.occ.addDisk(0, 0, foot, radius, radius))])[0]
        if span:
            cad.occ.extrude(outline, 0, 0, span[1] - span[0])
        kind = "face" if span else "edge"
        _name_bore(cad, bore, radius, kind)
        cad.name(end, kind, x=2 * side * outer)
        if span:
            return draw.mesh(cad, draw(0.9, 1.3) * outer, per_circle=draw.count(8, 12))
        return draw.mesh(cad, draw(0.2, 0.5) * outer, per_circle=draw.count(16, 48))


def _pin_fit(draw: _Draw, radius: float) -> float:
    """Return the interference of a pin: a clearance, none, or a light press."""
    return (-draw(1e-4, 3e-3), 0.0, draw(1e-4, 1e-3))[draw.count(0, 2)] * radius


def pinned_lug(draw: _Draw) -> tuple[fem.Model, list[fem.Static]]:
    """A lug with a loose bush on a fixed pin, in plane stress. It is pulled, swung under load, and pushed."""
    radius = draw(5, 20)
    bodies = {
        "lug": _lug(draw, 1.25 * radius, draw(2, 3) * radius, 1, None, "bore driven"),
        "pin": _ring(draw, 0.4 * radius, radius, "root", "journal"),
        "bush": _ring(draw, radius, 1.25 * radius, "bush_bore", "bush_seat"),
    }
    pairs = [
        draw.pair("bush_bore", "journal", _pin_fit(draw, radius), flush=True),
        draw.pair("bore", "bush_seat", draw(0, 1e-3) * radius, flush=True),
    ]
    held: list[fem.Constraint] = [fem.Fixed("root")]
    if not draw.friction:
        held.append(fem.Fixed(fem.RemotePoint("bush_seat"), "rz"))
    force = draw(20, 150) * 2 * radius * 10
    guide = fem.Prescribed("driven", y=0)
    swing = fem.Prescribed("driven", y=draw(0.02, 0.08) * radius)
    pull = fem.Force("driven", (force, 0))
    steps = draw.steps(held, [guide, pull], [swing, pull], [guide, fem.Force("driven", (-force / 2, 0))], [guide])
    materials = dict.fromkeys(bodies, STEEL) | {"bush": draw.other_material}
    return fem.Model(fem.join(bodies), materials, formulation="plane_stress", thickness=10, contacts=pairs), steps


def clevis(draw: _Draw) -> tuple[fem.Model, list[fem.Static]]:
    """An eye between two ears, on a pin that contact alone holds. It is pulled, and swung under load."""
    radius = draw(5, 15)
    outer = draw(1.8, 2.5) * radius
    half = draw(0.5, 1) * radius
    ear = 1.05 * half, 1.05 * half + draw(0.7, 1.2) * radius
    bodies = {
        "eye": _lug(draw, radius, outer, 1, (-half, half), "eye_bore driven"),
        "left": _lug(draw, radius, outer, -1, (-ear[1], -ear[0]), "left_bore root"),
        "right": _lug(draw, radius, outer, -1, ear, "right_bore root"),
        "pin": _tube(draw, 0, radius, (-1.1 * ear[1], 1.1 * ear[1]), "", "journal"),
    }
    fit = _pin_fit(draw, radius)
    pairs = [draw.pair(f"{name}_bore", "journal", fit, flush=True) for name in ("eye", "left", "right")]
    held: list[fem.Constraint] = [fem.Fixed("root")]
    if not draw.friction:
        held.append(fem.Fixed(fem.RemotePoint("journal_end"), "z rz"))
    guide = fem.Prescribed("driven", y=0, z=0)
    swing = fem.Prescribed("driven", y=draw(0.02, 0.08) * radius, z=draw(0, 0.01) * radius)
    pull = fem.Force("driven", (draw(20, 120) * 4 * radius * half, 0, 0))
    steps = draw.steps(held, [guide, pull], [swing, pull], [guide])
    return fem.Model(
        fem.join(bodies), dict.fromkeys(bodies, STEEL) | {"eye": draw.other_material}, contacts=pairs
    ), steps


def pressed_ring(draw: _Draw) -> tuple[fem.Model, list[fem.Static]]:
    """A hub on a hollow shaft, in plane strain. It takes a torque and a side force, and is turned both ways."""
    radius = draw(10, 40)
    outer = draw(1.3, 2.5) * radius
    interference = draw(3e-4, 2e-3) * radius
    bodies = {
        "shaft": _ring(draw, 0.3 * radius, radius, "root", "seat"),
        "hub": _ring(draw, radius, outer, "bore", "driven"),
    }
    pair = draw.pair_either_way("bore", "seat", interference, flush=True)
    radial_force = _fit_pressure(interference, radius, outer) * 2 * np.pi * radius
    rim = fem.RemotePoint("driven")
    rest = [] if draw.friction else [fem.Prescribed(rim, rz=0)]
    side = fem.Force("driven", (0, draw(0, 0.5) * radial_force))
    torque = fem.Moment("driven", draw(0.3, 0.8) * draw.friction * radial_force * radius)
    turn = draw(0.005, 0.02) * (0.5 + draw.friction)
    forth, back = (fem.Prescribed(rim, rz=angle) for angle in (turn, -turn))
    steps = draw.steps([fem.Fixed("root")], rest, [*rest, torque, side], [forth, side], [back, side], rest)
    materials = {"shaft": STEEL, "hub": draw.other_material}
    return fem.Model(fem.join(bodies), materials, formulation="plane_strain", contacts=[pair]), steps


def pressed_hub(draw: _Draw) -> tuple[fem.Model, list[fem.Static]]:
    """A hub on a clamped shaft. It takes a torque and a side force that bends the shaft, and is pushed along it."""
    radius = draw(10, 30)
    outer = draw(1.5, 2.2) * radius
    length = draw(1, 2.2) * radius
    interference = draw(3e-4, 2e-3) * radius
    bodies = {
        "shaft": _tube(draw, 0, radius, (-radius, length + draw(0, 0.5) * radius), "", "seat"),
        "hub": _tube(draw, radius, outer, (0, length), "bore", "driven"),
    }
    pair = draw.pair("bore", "seat", interference, flush=True)
    radial_force = _fit_pressure(interference, radius, outer) * 2 * np.pi * radius * length
    rim = fem.RemotePoint("driven")
    rest = [] if draw.friction else [fem.Prescribed(rim, z=0, rz=0)]
    side = fem.Force("driven", (draw(0, 0.3) * radial_force, 0, 0))
    torque = fem.Moment("driven", (0, 0, draw(0.3, 0.8) * draw.friction * radial_force * radius))
    push = fem.Prescribed(rim, z=-draw(0.005, 0.02) * radius * (0.5 + draw.friction), rz=draw(0, 0.01))
    steps = draw.steps([fem.Fixed("seat_end")], rest, [*rest, torque, side], [push, side], rest)
    return fem.Model(fem.join(bodies), {"shaft": STEEL, "hub": draw.other_material}, contacts=[pair]), steps


KINDS: list[Callable[[_Draw], tuple[fem.Model, list[fem.Static]]]] = [
    bolted_plates,
    bolted_cover,
    clevis,
    pinned_lug,
    pressed_hub,
    pressed_ring,
    bolted_plates,
]


def joint(seed: int, mesh_scale: float = 1) -> Joint:
    """Return the member of the family that has this number. The kinds take turns."""
    draw = _Draw(seed, mesh_scale)
    kind = KINDS[seed % len(KINDS)]
    return Joint(f"{kind.__name__.replace('_', ' ')} {seed}", draw.friction, *kind(draw))
