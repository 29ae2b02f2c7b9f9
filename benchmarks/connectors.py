"""Connectors, and remote points at finite rotation, against statics and closed forms."""

from math import pi

import numpy as np
from scipy.optimize import brentq

import fem
from benchmarks.vibration import bar

_STEEL = fem.Elastic(200_000, 0, density=8e-9)


def _plate(mesh: fem.Mesh, *elements: fem.LumpedElement, finite_strain: bool = False) -> fem.Model:
    return fem.Model(mesh, _STEEL, formulation="plane_stress", elements=elements, finite_strain=finite_strain)


def _exact(name: str, value: float | None, reference: float, source: str, unit: str = "") -> fem.Check:
    assert value is not None
    return fem.Check(name, value, reference, 0.005, "exact", source, unit=unit)


def _pinned_jib() -> list[fem.Check]:
    with fem.Cad() as cad:
        jib = cad.occ.addBox(-15, -5, -12, 215, 10, 24)
        cad.occ.cut([(3, jib)], [(3, cad.occ.addCylinder(0, -5, 0, 0, 10, 0, 6))])
        cad.name("end", "face", x=200)
        mesh = cad.mesh(size=15).named("bore", "face", lambda x, y, z: np.hypot(x, z) < 6.01)
    elements = fem.Pin(["bore"], name="pin"), fem.RigidLink("end", ground=(0, 0, 150), name="stay")
    load = fem.Force(fem.RemotePoint("end", at=(260, 0, 0)), (0, 0, -600))
    result = fem.Model(mesh, _STEEL, elements=elements).solve(fem.Static(load))
    lift = 600 * 260 / 200
    shear = float(np.linalg.norm(result.connector("pin").force))
    return [
        _exact("jib: tension of its stay", result.connector("stay").tension, lift * 250 / 150, "statics", "N"),
        _exact("jib: force on its pin", shear, float(np.hypot(lift * 200 / 150, lift - 600)), "statics", "N"),
    ]


def linear() -> list[fem.Check]:
    """A jib on a pin and a stay, a cantilever that meets a stop, and columns that buckle with rigid parts."""
    mesh = bar(100, (2,), 20)
    bending_stiffness = 200_000 * 2**3 / 12
    stiffness = 3 * bending_stiffness / 100**3
    clamp = fem.Fixed("left")
    stop = fem.Spring("right", stiffness=2, component="y", acts="compression", gap=0.5, name="stop")
    pressed = _plate(mesh, stop).solve(fem.Static(clamp, fem.Force("right", (0, -1))))
    checks = [
        _exact(
            "force on a stop",
            pressed.connector("stop").tension,
            -2 * (1 - 0.5 * stiffness) / (2 + stiffness),
            "beam theory",
            "N",
        )
    ]

    def critical(name: str, model: fem.Model, root: float, *conditions: fem.Load | fem.Constraint) -> fem.Check:
        load = model.buckling(fem.Static(*conditions), count=1).factors[0]
        return _exact(f"buckling load, {name}", load, root**2 * bending_stiffness / 100**2, "Euler's column", "N")

    arm = fem.Force(fem.RemotePoint("right", at=(150, 0), rigid=True), (-1, 0))
    checks.append(
        critical("through a rigid arm", _plate(mesh), brentq(lambda k: k * np.tan(k) - 2, 0.1, 1.5), clamp, arm)
    )
    slider = fem.Node("slider", "x", at=(200, 0))
    linked = _plate(mesh, fem.RigidLink("right", slider))
    root = brentq(lambda k: np.tan(k) - 2 * k, 0.5, 1.5)
    checks.append(critical("through a rigid link", linked, root, clamp, fem.Force(slider, (-1, 0))))
    sprung = _plate(mesh, fem.Hinge("left", torsion_stiffness=3 * bending_stiffness / 100))
    root = brentq(lambda k: k * np.tan(k) - 3, 0.1, 1.5)
    checks.append(critical("on a sprung hinge", sprung, root, fem.Force("right", (-1, 0))))
    return [*_pinned_jib(), *checks]


def _rolled_cantilever() -> list[fem.Check]:
    step = fem.Static(fem.Fixed("left"), fem.Moment(fem.RemotePoint("right", rigid=True), pi * 200_000 * 2**3 / 1200))
    x, y, *_, angle = _plate(bar(100, (2,), 40), finite_strain=True).solve(step).remote_motion("right")
    return [
        _exact("rolled cantilever: angle of its end", angle, pi, "pure bending", "rad"),
        _exact("rolled cantilever: its end along x", x, -100, "pure bending", "mm"),
        _exact("rolled cantilever: its end along y", y, 200 / pi, "pure bending", "mm"),
    ]


def _slider_crank() -> list[fem.Check]:
    slider = fem.Node("slider", "x", at=(170, 0))
    model = _plate(bar(50, (10,), 4), fem.RigidLink("right", slider, name="rod"), finite_strain=True)
    turn = fem.Prescribed(fem.RemotePoint("left", rigid=True), x=0, y=0, rz="120 deg")
    result = model.solve(fem.Static(turn, fem.Force(slider, (-1, 0)), increments=4))
    height = 50 * np.sin(2 * pi / 3)
    reach = np.sqrt(120**2 - height**2)
    torque = result.reaction("left").moment[2]
    return [
        _exact(
            "slider-crank: travel at 120 degrees", result.remote_motion("slider")[0], reach - 195, "kinematics", "mm"
        ),
        _exact("slider-crank: tension of its rod", result.connector("rod").tension, -120 / reach, "statics", "N"),
        _exact("slider-crank: torque", torque, -height * (1 - 25 / reach), "virtual work", "N mm"),
    ]


def finite_rotation() -> list[fem.Check]:
    """A cantilever that a moment on a remote point rolls into a half circle, and a slider-crank."""
    return [*_rolled_cantilever(), *_slider_crank()]
