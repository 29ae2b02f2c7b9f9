"""A keyed shaft that carries a helical gear between two bearings: how safe is it against fatigue?

    partfem run gear-shaft
    partfem run gear-shaft --set tangential_force=6kN --set keyseat_radius=0.6

    coupling >| end | journal [A] | seat, keyseat | [B] journal |

The gear's forces Fr, Ft and Fa act at the pitch radius R, midway between bearings l apart. By hand the torque is Ft R
and the moments are Fr l/4 + Fa R/2 and Ft l/4. The shaft turns under them, so bending is fully reversed, and the torque
pulsates from zero. The model has no notch factor: its stresses hold the notch.
"""

import warnings
from dataclasses import dataclass, replace
from math import pi
from typing import Any

import numpy as np

import fem
from fem import Check, Parameter, Peak, Quantity, announce, require
from fem.handbook.shafts import keyseat_notch_factor, size_factor
from geometries import Keyseat, SteppedShaft
from studies.reports.gear_shaft import outcome
from studies.sources import gear_shaft as source

__all__ = ["study"]

_PUBLISHED = source.Seat()
PARAMETERS = (
    Parameter("radial_force", _PUBLISHED.radial_force, "N", "on the gear, towards the axis", signed=True),
    Parameter("tangential_force", _PUBLISHED.tangential_force, "N", "on the gear"),
    Parameter("axial_force", _PUBLISHED.axial_force, "N", "on the gear, towards bearing A", signed=True),
    Parameter("pitch_diameter", _PUBLISHED.pitch_diameter, "mm", "of the gear"),
    Parameter("bearing_span", _PUBLISHED.bearing_span, "mm", "between the bearings' centres"),
    Parameter("seat_diameter", _PUBLISHED.seat_diameter, "mm", "under the gear"),
    Parameter("journal_diameter", None, "mm", "in the bearings; 0.9 of the seat's if derived"),
    Parameter("end_diameter", None, "mm", "under the coupling; 0.8 of the seat's if derived"),
    Parameter("keyseat_width", 14.0, "mm", "of the end mill"),
    Parameter("keyseat_depth", 5.5, "mm", "from the seat's surface"),
    Parameter("keyseat_length", 50.0, "mm", "with its round ends"),
    Parameter("keyseat_radius", 0.4, "mm", "between floor and walls"),
    Parameter("seat_length", None, "mm", "the hub's; 1.4 times the keyseat's if derived and the span allows"),
    Parameter("bearing_width", None, "mm", "half the journal's diameter if derived and the span allows"),
    Parameter("shoulder_fillet", 2.0, "mm", "radius at every shoulder"),
    Parameter("young", 210_000.0, "MPa", "Young's modulus"),
    Parameter("poisson", 0.3, "", "Poisson's ratio", signed=True),
    Parameter("steel", "carbon", "", "chooses the table of size factors", choices=("carbon", "alloy")),
    Parameter("yield_stress", 370.0, "MPa", "in tension"),
    Parameter("tensile_strength", 630.0, "MPa", "chooses the notch factors"),
    Parameter("fatigue_limit", _PUBLISHED.fatigue_limit, "MPa", "in reversed bending"),
    Parameter("shear_fatigue_limit", _PUBLISHED.shear_fatigue_limit, "MPa", "in reversed torsion"),
    Parameter("notch_factor", None, "", "of the keyseat in bending, for the hand check; from the table if derived"),
    Parameter("shear_notch_factor", None, "", "likewise in torsion"),
    Parameter("size_factor", None, "", "in bending; from the table, at the seat's diameter, if derived"),
    Parameter("shear_size_factor", None, "", "likewise in torsion"),
    Parameter("surface_factor", _PUBLISHED.surface_factor, "", "multiplies both fatigue limits"),
    Parameter("psi", _PUBLISHED.psi, "", "mean-stress factor in bending", signed=True),
    Parameter("shear_psi", _PUBLISHED.shear_psi, "", "mean-stress factor in torsion", signed=True),
    Parameter("required_fatigue_safety", 2.5, "", "least fatigue safety"),
    Parameter("mesh_scale", 1.0, "", "multiplies every cell size"),
    Parameter("refinements", 1, "", "meshes that refine the hot spots; one more follows if needed", signed=True),
)
_FACTORS = "psi", "shear_psi", "size_factor", "shear_size_factor", "surface_factor"
_STATICS = 0.005
_FORMULA = 0.01
_SETTLED = 0.07  # a larger error of the least safety earns one more mesh


def _derive(p: Any) -> None:
    p.journal_diameter = p.journal_diameter or 0.9 * p.seat_diameter
    p.end_diameter = p.end_diameter or min(0.8 * p.seat_diameter, p.journal_diameter * 8 / 9)
    require(
        p.end_diameter < p.journal_diameter < p.seat_diameter,
        "The diameters must grow from end_diameter through journal_diameter to seat_diameter.",
    )
    p.seat_length = p.seat_length or min(1.4 * p.keyseat_length, (2 * p.keyseat_length + p.bearing_span) / 3)
    room = p.bearing_span - p.seat_length - 2 * p.shoulder_fillet
    p.bearing_width = p.bearing_width or min(p.journal_diameter, room) / 2
    require(p.keyseat_length < p.seat_length, "The keyseat must be shorter than the seat and than the bearing_span.")
    require(
        0 < p.bearing_width < room,
        "The seat, its fillets and the bearings do not fit in bearing_span. Shorten seat_length or bearing_width.",
    )
    for prefix, load in (("", "bending"), ("shear_", "torsion")):
        if getattr(p, f"{prefix}notch_factor") is None:
            setattr(p, f"{prefix}notch_factor", keyseat_notch_factor(load, p.tensile_strength))
        if getattr(p, f"{prefix}size_factor") is None:
            setattr(p, f"{prefix}size_factor", size_factor(load, p.seat_diameter, alloy=p.steel == "alloy"))


def _shaft(p: Any) -> SteppedShaft:
    end = 1.5 * p.end_diameter + p.shoulder_fillet
    beyond = p.bearing_width / 2 + p.journal_diameter / 5
    journal = beyond + (p.bearing_span - p.seat_length) / 2
    middle = end + journal + p.seat_length / 2
    centres = {"bearing_a": middle - p.bearing_span / 2, "bearing_b": middle + p.bearing_span / 2}
    return SteppedShaft(
        (p.end_diameter, p.journal_diameter, p.seat_diameter, p.journal_diameter),
        (end, journal, p.seat_length, journal),
        p.shoulder_fillet,
        keyseats=[Keyseat(middle, p.keyseat_length, p.keyseat_width, p.keyseat_depth, p.keyseat_radius)],
        bands={name: (z - p.bearing_width / 2, z + p.bearing_width / 2) for name, z in centres.items()},
    )


@dataclass(frozen=True)
class _Solved:
    """`result` is the instant at which the teeth mesh over the keyseat, with the fatigue fields of the whole turn."""

    result: fem.Result
    peaks: dict[str, Peak]


def _solve(p: Any, seat: source.Seat, fatigue: fem.Fatigue, mesh: fem.Mesh, middle: float) -> _Solved:
    a, b = (
        fem.RemotePoint(name, (0, 0, middle + side * p.bearing_span / 2))
        for name, side in (("bearing_a", -1), ("bearing_b", 1))
    )
    coupling = fem.RemotePoint("left")
    hub = fem.RemotePoint("section_3", (0, 0, middle))
    held = fem.Fixed(a, "x y z"), fem.Fixed(b, "x y"), fem.Fixed(coupling, "rz")
    radial = p.radial_force
    tangential = p.tangential_force
    modulus = pi * p.seat_diameter**3 / 32
    across = [fem.Force(hub, (-radial, tangential, 0)), fem.Moment(hub, (0, seat.couple, 0))]
    thrust = fem.Force(hub, (0, 0, -p.axial_force))
    torque = fem.Moment(hub, (0, 0, seat.torque))
    # The key's force on the flank is balanced by the hub's bore, which leaves the torque alone.
    flank = fem.Torque("keyseat_1_ahead", seat.torque, axis="z", origin=(0, 0, 0), by="pressure")
    arm = (
        p.seat_diameter / 2
        - p.keyseat_depth
        + p.keyseat_radius
        + _shaft(p).keyseats[0].wall_height(p.seat_diameter) / 2
    )
    loads: dict[str, list[Any]] = {
        "unit bending": [fem.Moment("left", (0, modulus, 0)), fem.Moment("right", (0, -modulus, 0))],
        "unit torsion": [fem.Moment("right", (0, 0, 2 * modulus))],
        "torque by the key": [flank, fem.Force(hub, (0, -seat.torque / arm, 0))],
        "torque by the seat": [torque],
        "thrust": [thrust],
        "a quarter turn on": [fem.Force(hub, (-tangential, -radial, 0)), fem.Moment(hub, (-seat.couple, 0, 0))],
        "bending": across,
        "all the gear's forces": [*across, thrust, torque],
    }
    model = fem.Model(mesh, fem.Elastic(p.young, p.poisson, yield_stress=p.yield_stress))
    steps = (fem.Static(*held, *case, name=name) for name, case in loads.items())
    bent, twisted, by_key, by_seat, pushed, later, now, whole = model.solve(*steps).history
    last = replace(whole, frames=whole.frames[-1:])
    result = fatigue.combine(steady=pushed, pulsating=by_seat, rotating=(now, later), on=last)
    with warnings.catch_warnings(action="ignore", category=fem.ModelWarning):  # the report says if this case yields
        keyed = fatigue.combine(steady=pushed, pulsating=by_key, rotating=(now, later), on=last)
    peaks = {
        "fatigue_safety": result.peak("fatigue_safety"),
        "keyseat_fatigue_safety": result.peak("fatigue_safety", "keyseat_1"),
        "key_driven_fatigue_safety": keyed.peak("fatigue_safety"),
        "peak_von_mises": result.peak("von_mises"),
        "key_driven_von_mises": by_key.peak("von_mises"),
    }
    for load, case in (("bending", bent), ("torsion", twisted)):
        peaks[f"keyseat_kt_{load}"] = case.peak("principal_stress_1", "keyseat_1_fillet")
        peaks[f"keyseat_end_kt_{load}"] = case.peak("principal_stress_1", "keyseat_1_rim")
    return _Solved(result, peaks)


def _spots(p: Any, solved: _Solved, level: int) -> list[tuple[Any, float]]:
    """Round each peak in a fillet. A peak under pure bending or torsion has twins, which must not outrank it."""
    spots: list[tuple[Any, float]] = []
    middle = _shaft(p).keyseats[0].centre
    for name, peak in solved.peaks.items():
        if "keyseat_1_fillet" in peak.regions:
            radius = p.keyseat_radius
            if name == "fatigue_safety":  # it lies on a ridge, and would move to where the mesh is still coarse
                ridge = solved.result.hot_spots(name, "keyseat_1_fillet", spacing=1.5 * radius, share=0.92, count=12)
                spots.append((ridge, p.mesh_scale * radius / 2 / 2**level))
        elif any(region.startswith("fillet") for region in peak.regions):
            radius = p.shoulder_fillet
        else:
            continue
        twin = peak.point * [1, -1 if name.endswith("torsion") else 1, -1] + [0, 0, 2 * middle]
        spots.append(([peak.point, *[twin] * ("_kt_" in name)], p.mesh_scale * radius / 2 / 2**level))
    return spots


def _quantity(name: str, passes: list[_Solved]) -> Quantity:
    """Its error is the last mesh's own estimate, or the change from the one before if that is more."""
    peak = passes[-1].peaks[name]
    change = abs(peak.value - passes[-2:][0].peaks[name].value)
    error = None if peak.singular else max(change, peak.error_estimate or 0.0)
    return Quantity(peak.value, "" if "_kt_" in name else peak.unit, error, singular=bool(peak.singular))


def _against_statics(p: Any, seat: source.Seat, result: fem.Result, middle: float) -> list[tuple[str, Any, Any, str]]:
    """Rows of a name, the model's value, the exact one and the unit."""
    shift = seat.couple / p.bearing_span
    rows = []
    cut = (p.seat_length / 2 + p.shoulder_fillet + (p.bearing_span - p.bearing_width) / 2) / 2
    for name, side in (("a", -1), ("b", 1)):
        exact = np.array([p.radial_force / 2 - side * shift, -p.tangential_force / 2, p.axial_force * (side < 0)])
        rows.append((f"reaction_{name}", result.reaction(f"bearing_{name}").force, exact, "N"))
        # The hub spreads its load, so the moment at mid-span is that of a section beside it, carried there.
        section = result.section((0, 0, middle + side * cut), (0, 0, side)).about((0, 0, middle))
        moment = np.cross([0, 0, side * p.bearing_span / 2], exact) - [0, 0, seat.torque * (side < 0)]
        rows.append((f"section_moment_{name}", section.moment, moment, "N*mm"))
    return rows


def _checks(p: Any, seat: source.Seat, result: fem.Result, rows: list[tuple[str, Any, Any, str]]) -> list[Check]:
    checks = [
        Check(f"{name} {axis}", ours, exact, _STATICS, "exact", "statics", unit=unit)
        for name, found, wanted, unit in rows
        for axis, ours, exact in zip("xyz", found, wanted, strict=True)
        if abs(exact) > 1e-3 * np.abs(wanted).max()
    ]
    angles = np.arange(24) * pi / 12
    ring = p.end_diameter * np.column_stack([np.cos(angles) / 2, np.sin(angles) / 2, np.full(24, 0.6)])
    ours = result.probe("fatigue_safety", ring).mean()
    plain = seat.torsion_safety(p.end_diameter, 1)
    return [*checks, Check("fatigue safety of the plain end", ours, plain, _FORMULA, "exact", "the hand formula")]


def solve(p: Any) -> fem.Outcome:
    follow = p.size_factor is None, p.shear_size_factor is None
    require(0.2 <= p.mesh_scale <= 3, "mesh_scale must be between 0.2 and 3.")
    _derive(p)
    factors = {name: getattr(p, name) for name in _FACTORS}
    fatigue = fem.Fatigue(fem.Endurance(p.fatigue_limit, shear_limit=p.shear_fatigue_limit, **factors))
    seat = source.Seat(*(getattr(p, name) for name in source.Seat._fields))
    shaft = _shaft(p)
    middle = shaft.keyseats[0].centre
    passes = list[_Solved]()
    spots = list[tuple[Any, float]]()
    for level in range(1, p.refinements + 3):
        announce(f"Mesh {level} of {max(p.refinements + 1, level)}")
        scale = p.mesh_scale * (1.3 if level <= p.refinements else 1)
        sizes = scale * p.seat_diameter / 7, scale * 0.8 * p.shoulder_fillet
        mesh = shaft.mesh(*sizes, keyseat_size=scale * 0.75 * p.keyseat_radius, spots=spots)
        passes.append(_solve(p, seat, fatigue, mesh, middle))
        least = passes[-1].peaks["fatigue_safety"]
        error = _quantity("fatigue_safety", passes).error_estimate
        if level > p.refinements and (level == 1 or (error or 0) <= _SETTLED * least.value):
            break
        spots = [*spots * (level > p.refinements), *_spots(p, passes[-1], min(level, p.refinements))]
    result = passes[-1].result
    peaks = passes[-1].peaks
    quantities = {name: _quantity(name, passes) for name in peaks}
    quantities["fatigue_safety_location"] = Quantity(peaks["fatigue_safety"].point, "mm")
    rows = _against_statics(p, seat, result, middle)
    quantities |= {name: Quantity(found, unit) for name, found, _, unit in rows}
    needed = seat.required_diameter(p.required_fatigue_safety, follow=follow, alloy=p.steel == "alloy")
    return outcome(p, seat, result, peaks, quantities, _checks(p, seat, result, rows), needed)


study = fem.Study(
    "gear-shaft",
    solve,
    PARAMETERS,
    title="Keyed gear shaft between two bearings",
    source=source.CITATION,
    when_refined={"refinements": 0},
)

if __name__ == "__main__":
    fem.run_module(study.name)
