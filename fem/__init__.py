"""partfem's framework: finite elements for machine parts.

The names in `__all__`, and those that the modules of `fem.handbook` list, are the public interface. They load on
first use, so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fem.adapt.loop import converge
    from fem.constraints.multi_point import Cyclic, Equation
    from fem.constraints.supports import Cylindrical, Fixed, Prescribed, Sliding, Symmetry
    from fem.contact.pairs import Contact, RigidCylinder, RigidPlane, RigidProfile, RigidSphere, Tie
    from fem.core.errors import ConvergenceError, InputError, Interrupted, ModelWarning, PartfemError, PictureError
    from fem.core.progress import show_progress
    from fem.elements.lumped import Damper, FirstOrder, Mass, Node, Spring
    from fem.io.abaqus.read.deck import Deck
    from fem.io.meshes.files import as_mesh, read
    from fem.io.results.exchange import to_meshio, to_pyvista, to_skfem
    from fem.loads.descriptions import Force, Form, Gravity, Moment, Pressure, Spin, Temperature, Torque, Traction
    from fem.materials.anisotropic import Anisotropic, Orthotropic
    from fem.materials.common import material
    from fem.materials.elastic import Elastic
    from fem.materials.expansion import Expansion
    from fem.materials.fitting import fit_flow_laws
    from fem.materials.hardening import (
        ChabocheHardening,
        KinematicHardening,
        LinearHardening,
        TabulatedHardening,
        VoceHardening,
    )
    from fem.materials.material import Material, Response
    from fem.materials.plastic import Plastic
    from fem.materials.superplastic import superplastic_alloy
    from fem.materials.thermoelastic import ThermoElastic
    from fem.materials.viscous import Norton, Perzyna, PowerLaw
    from fem.mesh.assembling import join
    from fem.mesh.cad.builder import Cad
    from fem.mesh.mesh import Mesh
    from fem.mesh.order import second_order
    from fem.mesh.selection import select
    from fem.post.endurance import Endurance
    from fem.post.fatigue_assessment import Fatigue
    from fem.post.linearisation import Linearised
    from fem.post.outcome import Outcome
    from fem.post.rainflow import rainflow
    from fem.post.report_items import Chart, Check, Picture, Quantity, Series, Table
    from fem.post.result import Result
    from fem.procedures.harmonic import Harmonic
    from fem.procedures.modal import Buckling, Modes
    from fem.procedures.model import Model, System
    from fem.procedures.strength import Cycling, LimitLoad, Shakedown
    from fem.solvers.events import Moved, Near, StrainRate
    from fem.solvers.steps import Hold, Static
    from fem.structure.points import RemotePoint
    from fem.study.jobs import read_job
    from fem.study.parameters import Parameter
    from fem.study.study import Study
    from fem.sweeps.run import sweep
    from fem.sweeps.sizing import size

_HOMES = {
    "adapt.loop": "converge",
    "procedures.harmonic": "Harmonic",
    "post.endurance": "Endurance",
    "post.fatigue_assessment": "Fatigue",
    "procedures.model": "Model System",
    "procedures.modal": "Buckling Modes",
    "post.result": "Result",
    "procedures.strength": "Cycling LimitLoad Shakedown",
    "io.abaqus.read.deck": "Deck",
    "core.errors": "ConvergenceError InputError Interrupted ModelWarning PartfemError PictureError",
    "io.results.exchange": "to_meshio to_pyvista to_skfem",
    "post.outcome": "Outcome",
    "post.report_items": "Chart Check Picture Quantity Series Table",
    "study.jobs": "read_job",
    "materials.anisotropic": "Anisotropic Orthotropic",
    "materials.expansion": "Expansion",
    "materials.thermoelastic": "ThermoElastic",
    "materials.common": "material",
    "materials.elastic": "Elastic",
    "materials.fitting": "fit_flow_laws",
    "materials.hardening": "ChabocheHardening KinematicHardening LinearHardening TabulatedHardening VoceHardening",
    "materials.material": "Material Response",
    "materials.plastic": "Plastic",
    "materials.superplastic": "superplastic_alloy",
    "materials.viscous": "Norton Perzyna PowerLaw",
    "mesh.assembling": "join",
    "mesh.cad.builder": "Cad",
    "mesh.mesh": "Mesh",
    "mesh.order": "second_order",
    "io.meshes.files": "as_mesh read",
    "mesh.selection": "select",
    "structure.points": "RemotePoint",
    "constraints.multi_point": "Cyclic Equation",
    "elements.lumped": "Damper FirstOrder Mass Node Spring",
    "solvers.events": "Moved Near StrainRate",
    "loads.descriptions": "Force Form Gravity Moment Pressure Spin Temperature Torque Traction",
    "contact.pairs": "Contact RigidCylinder RigidPlane RigidProfile RigidSphere Tie",
    "solvers.steps": "Hold Static",
    "constraints.supports": "Cylindrical Fixed Prescribed Sliding Symmetry",
    "post.linearisation": "Linearised",
    "post.rainflow": "rainflow",
    "core.progress": "show_progress",
    "study.parameters": "Parameter",
    "study.study": "Study",
    "sweeps.run": "sweep",
    "sweeps.sizing": "size",
}

# fmt: off
__all__ = [
    "Anisotropic",
    "Buckling",
    "Cad",
    "ChabocheHardening",
    "Chart",
    "Check",
    "Contact",
    "ConvergenceError",
    "Cyclic",
    "Cycling",
    "Cylindrical",
    "Damper", "Deck",
    "Elastic",
    "Endurance",
    "Equation",
    "Expansion",
    "Fatigue",
    "FirstOrder",
    "Fixed",
    "Force",
    "Form",
    "Gravity",
    "Harmonic",
    "Hold",
    "InputError",
    "Interrupted",
    "KinematicHardening",
    "LimitLoad",
    "LinearHardening",
    "Linearised",
    "Mass",
    "Material",
    "Mesh",
    "Model",
    "ModelWarning",
    "Modes",
    "Moment",
    "Moved",
    "Near",
    "Node",
    "Norton",
    "Orthotropic",
    "Outcome",
    "Parameter",
    "PartfemError",
    "Perzyna",
    "Picture",
    "PictureError",
    "Plastic",
    "PowerLaw",
    "Prescribed",
    "Pressure",
    "Quantity",
    "RemotePoint",
    "Response",
    "Result",
    "RigidCylinder",
    "RigidPlane",
    "RigidProfile",
    "RigidSphere",
    "Series",
    "Shakedown",
    "Sliding",
    "Spin",
    "Spring",
    "Static",
    "StrainRate",
    "Study",
    "Symmetry",
    "System",
    "Table",
    "TabulatedHardening",
    "Temperature",
    "ThermoElastic",
    "Tie",
    "Torque",
    "Traction",
    "VoceHardening",
    "as_mesh",
    "converge",
    "fit_flow_laws",
    "join",
    "material",
    "rainflow",
    "read",
    "read_job",
    "second_order",
    "select",
    "show_progress",
    "size",
    "superplastic_alloy",
    "sweep",
    "to_meshio",
    "to_pyvista",
    "to_skfem",
]
# fmt: on


def __dir__() -> list[str]:
    return __all__


if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names.split():
                return getattr(import_module(f"fem.{module}"), name)
        raise AttributeError(f"module 'fem' has no attribute {name!r}")
