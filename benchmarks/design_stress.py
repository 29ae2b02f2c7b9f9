"""The stress to size by, from jobs with default settings, against hand calculations and published notch factors."""

import tempfile
import warnings
from math import pi
from pathlib import Path

import fem

_BEAM = "beam theory, M/W"
_PLATE = """
Rectangle(1) = {0, 0, 0, 100, 300};
Disk(2) = {0, 0, 0, 10};
NOTCH
BooleanDifference(4) = {Surface{1}; Delete;}{Surface{2, 3}; Delete;};
"""
_PULLED_QUARTER = """
analysis = { formulation = "plane_stress" }
supports = [
    { type = "symmetry", region = { plane = { x = 0 } } },
    { type = "symmetry", region = { plane = { y = 0 } } },
]
loads = [{ type = "pressure", region = { plane = { y = 300 } }, value = -100 }]
"""


def solved(geometry: str, tables: str, part: str = "", accuracy: str | None = None) -> fem.Outcome:
    """Run a job of S355 on the lines of a .geo script. `part` has further keys of [part], each after a comma."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore", category=fem.ModelWarning):
        Path(folder, "part.geo").write_text(f'SetFactory("OpenCASCADE");\n{geometry}\n')
        job = Path(folder, "job.toml")
        job.write_text(f'format = 1\npart = {{ file = "part.geo"{part} }}\nmaterials = {{ name = "S355" }}\n{tables}')
        return fem.read_job(job).run(accuracy=accuracy)


def clamped(length: float, force: tuple[float, float, float]) -> str:
    """Return the tables of a part that is clamped at x = 0, and loaded at x = `length`."""
    return (
        'supports = { type = "fixed", region = { plane = { x = 0 } } }\n'
        f'loads = {{ type = "force", region = {{ plane = {{ x = {length} }} }}, value = {list(force)} }}\n'
    )


def notched_plate(notch: str, part: str = "", accuracy: str | None = None) -> fem.Outcome:
    """Pull a quarter plate with 100 MPa. It has a hole, and far from that the surface 3 of `notch` is cut out of it."""
    return solved(_PLATE.replace("NOTCH", notch), _PULLED_QUARTER, part, accuracy)


def _stress(outcome: fem.Outcome) -> float:
    assert outcome.design
    return outcome.design.value


def _cantilevers() -> list[fem.Check]:
    """Each has 150 MPa at its root, or at the sharp shoulder 100 mm from its tip."""
    round_modulus = pi * 20**3 / 32
    shoulder = "Cylinder(1) = {0, 0, 0, 30, 0, 0, 20}; Cylinder(2) = {30, 0, 0, 100, 0, 0, 10};"
    shoulder += "BooleanUnion(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};"
    beams = {
        "clamped square bar, 100 x 10 x 10": ("Box(1) = {0, 0, 0, 100, 10, 10};", 100, 250),
        "clamped stub, 30 x 10 x 10": ("Box(1) = {0, 0, 0, 30, 10, 10};", 30, 2500 / 3),
        "clamped plate, 100 x 40 x 5": ("Box(1) = {0, 0, 0, 100, 40, 5};", 100, 250),
        "clamped web, 100 x 5 x 20": ("Box(1) = {0, 0, 0, 100, 5, 20};", 100, 500),
        "clamped round bar, 100 x 20": ("Cylinder(1) = {0, 0, 0, 100, 0, 0, 10};", 100, 1.5 * round_modulus),
        "sharp shoulder from 40 to 20": (shoulder, 130, 1.5 * round_modulus),
    }
    return [
        fem.Check(name, _stress(solved(geometry, clamped(length, (0, 0, force)))), 150, 0.1, "exact", _BEAM, unit="MPa")
        for name, (geometry, length, force) in beams.items()
    ]


def sized() -> list[fem.Check]:
    """Clamps and sharp corners, where the peak is singular; and a small notch that the first mesh does not resolve."""
    rod = solved("Cylinder(1) = {0, 0, 0, 100, 0, 0, 10};", clamped(100, (1e4 * pi, 0, 0)))
    notch = notched_plate("Disk(3) = {100, 200, 0, 0.8, 0.4};")
    source = "Nisitani's factor of 5.22 for a semi-elliptical edge notch, twice as deep as half its width"
    return [
        *_cantilevers(),
        fem.Check("clamped rod in tension", _stress(rod), 100, 0.05, "exact", "F/A", unit="MPa"),
        fem.Check("edge notch of 0.8 mm in a plate of 200", _stress(notch), 522, 0.05, "published", source, unit="MPa"),
    ]
