"""A job's materials, supports, loads, pairs and steps. A table's keys are the arguments of its type's class."""

import re
from typing import Any

from fem.constraints import equation, prescribed
from fem.constraints.cyclic import Cyclic
from fem.constraints.cylindrical import Cylindrical
from fem.constraints.sliding import Sliding, Symmetry
from fem.contact import pairs
from fem.core.errors import require
from fem.io.job.document import Entry, keys_of
from fem.io.job.regions import Regions
from fem.loads.body import Gravity, Spin
from fem.loads.force import Force, Traction
from fem.loads.moment import Moment, Torque
from fem.loads.pressure import Pressure
from fem.loads.temperature import Temperature
from fem.materials import hardening, viscous
from fem.materials.anisotropic import Anisotropic, Orthotropic
from fem.materials.common import common_constants
from fem.materials.elastic import Elastic
from fem.materials.expansion import Expansion
from fem.materials.plastic import Plastic
from fem.materials.thermoelastic import ThermoElastic
from fem.solvers import events
from fem.solvers.steps import Hold, Static


def by_type(*kinds: type, drop: str = "") -> dict[str, type]:
    return {re.sub(r"(?<!^)(?=[A-Z])", "_", kind.__name__.replace(drop, "")).lower(): kind for kind in kinds}


MATERIALS = by_type(
    Elastic, Plastic, viscous.Norton, viscous.PowerLaw, viscous.Perzyna, Orthotropic, Anisotropic, ThermoElastic
)
_LINEAR_LAWS = by_type(Elastic, Orthotropic, Anisotropic)
HARDENINGS = by_type(*hardening.Hardening.__subclasses__(), drop="Hardening")
SUPPORTS = by_type(
    prescribed.Fixed,
    prescribed.Prescribed,
    Symmetry,
    Sliding,
    Cylindrical,
    Cyclic,
    equation.Equation,
)
LOADS = by_type(
    Pressure,
    Traction,
    Force,
    Moment,
    Torque,
    Gravity,
    Spin,
    Temperature,
    prescribed.Prescribed,
)
PAIRS = by_type(pairs.Contact, pairs.Tie)
SHAPES = by_type(pairs.RigidPlane, pairs.RigidSphere, pairs.RigidCylinder, pairs.RigidProfile, drop="Rigid")
EVENTS = by_type(events.Moved, events.Near)
_STEP_KEYS = (
    "supports",
    "loads",
    "name",
    "increments",
    "duration",
    "tolerance",
    "accuracy",
    "until",
    "hold",
    "control",
)


def _laws_by_temperature(material: Entry) -> dict[float, Any]:
    laws = {}
    for entry in material.tables("laws"):
        entry.allow(entry.values, ["temperature"])
        temperature = entry.values["temperature"]
        with entry.placed("temperature"):
            require(type(temperature) in (int, float), "temperature is a number, on the scale of initial_temperature.")
            require(temperature not in laws, f"There is a law for {temperature} already. Give each temperature one.")
        laws[temperature] = entry.call(entry.choice(_LINEAR_LAWS, "elastic"), besides=("type", "temperature"))
        with entry.placed():
            others = " and ".join(key for key in ("density", "expansion", "yield_stress") if key in entry.values)
            require(
                not others, f"A law for one temperature holds elastic constants only. Give {others} to the material."
            )
    return laws


def materials(job: Entry, regions: Regions) -> Any:
    """One material, or one for each body."""
    found = {}
    entries = job.tables("materials")
    with job.placed():
        require(entries, 'There is no material. Add [[materials]] with name = "steel", or with young and poisson.')
    for entry in entries:
        kind = entry.choice(MATERIALS, "elastic")
        with entry.placed("name"):
            require(
                "name" not in entry.values or not issubclass(kind, Anisotropic | ThermoElastic),
                "A name gives the constants of an isotropic material at room temperature. Remove it.",
            )
            given: dict[str, Any] = common_constants(entry.values["name"]) if "name" in entry.values else {}
        given = {
            key: value
            for key, value in given.items()
            if key not in entry.values and (key != "yield_stress" or not issubclass(kind, viscous.PowerLaw))
        }
        if "hardening" in entry.values:
            with entry.placed("hardening"):
                require(kind in (Plastic, viscous.Perzyna), 'Hardening needs type = "plastic" or "perzyna".')
            given["hardening"] = [rule.call(rule.choice(HARDENINGS)) for rule in entry.tables("hardening")]
        if isinstance(entry.values.get("expansion"), dict):
            given["expansion"] = entry.table("expansion").call(Expansion, besides=())
        if kind is ThermoElastic and "laws" in entry.values:
            given["laws"] = _laws_by_temperature(entry)
        law = entry.call(kind, besides=("type", "name", "body"), **given)
        if "body" not in entry.values and len(entries) == 1:
            return law
        entry.allow(entry.values, ["body"])
        with entry.placed("body"):
            require(
                (body := regions.name(entry, "body")) not in found, f"{body!r} has a material already. Give it one."
            )
        found[body] = law
    return found


def condition(entry: Entry, kinds: dict[str, type], regions: Regions, besides: tuple[str, ...] = ()) -> Any:
    kind = entry.choice(kinds)
    entry.allow(["type", *besides, *keys_of(kind)], ["axis"] * (kind is Spin and regions.mesh.dim == 3))
    return entry.call(kind, besides=("type", *besides), **regions.within(entry, "region", "first", "second"))


def pair(entry: Entry, regions: Regions) -> Any:
    kind = entry.choice(PAIRS, "contact")
    second = entry.values.get("second")
    rigid = (
        {"second": (shape := entry.table("second")).call(shape.choice(SHAPES))}
        if isinstance(second, dict) and "type" in second
        else {}
    )
    return entry.call(kind, **regions.within(entry, "first", *["second"] * (not rigid)), **rigid)


def step(entry: Entry, always: list[Any], regions: Regions) -> Static:
    """`always` are the supports and loads of every step."""
    entry.allow(_STEP_KEYS)
    own = [
        condition(inner, kinds, regions)
        for key, kinds in (("supports", SUPPORTS), ("loads", LOADS))
        for inner in entry.tables(key)
    ]
    options = {key: value for key, value in entry.values.items() if key not in ("supports", "loads", "hold")}
    if "until" in options:
        options["until"] = condition(entry.table("until"), EVENTS, regions)
    if "control" in options:
        options["control"] = (control := entry.table("control")).call(
            events.StrainRate, besides=(), **regions.within(control, "region")
        )
    held = entry.get("hold", bool, "control" in options)
    entry.allow(_STEP_KEYS, ["duration"] * held)
    with entry.placed():
        return (Hold if held else Static)(*always, *own, **options)
