"""What vibration and buckling share: the state that they start from, and results whose frames are shapes."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from fem.contact.pairs import Contact
from fem.core.arrays import Floats
from fem.core.errors import InputError, require
from fem.dofs.rigid_body_modes import RigidBodyModes
from fem.loads.loading import constant_stiffness
from fem.post.recorder import Recorder
from fem.post.report_items import Picture, Quantity
from fem.post.result import Result
from fem.post.sanity_checks import material_slips
from fem.post.schematic import Schematic
from fem.post.validity.monitor import Validity
from fem.procedures.common.recording import Recording, warn_caller
from fem.solvers.equilibrium import Equilibrium
from fem.solvers.perturbation import Perturbation
from fem.solvers.static_analysis import Increment, StaticAnalysis
from fem.solvers.steps import Static


def is_loaded(analysis: StaticAnalysis, step: Static) -> bool:
    loads = [load for load in step.loads if load.is_loading]
    touching = any(isinstance(pair, Contact) for pair in analysis.assembly.structure.pairs)
    return bool(loads or touching or step.amplitudes or analysis.constraints[step].values.any())


def settled(
    analysis: StaticAnalysis, record: Recording, count: int, linear: bool = True
) -> tuple[list[Equilibrium], Result | None]:
    """The unloaded state and that after each of the first `count` steps, with their result. Idle steps leave none.

    If the loads only set a scale, they need not be small enough for `linear` theory.
    """
    states = [analysis.unloaded()]
    steps = analysis.steps[:count]
    if not any(is_loaded(analysis, step) for step in steps):
        return states * (count + 1), None
    require(analysis.assembly.groups, "Steady loads do not change a system of springs and masses. Leave them out.")
    recorder = record.start(analysis, validity=Validity(analysis, kinematics=linear, stability=False))
    if linear:  # no safety factor is reported of these loads
        recorder.overstress_limit = 1.0
    for increment in analysis.increments(count):
        states[increment.step :] = [record.take([increment])]
    return states, record.result()


def hidden_modes(analysis: StaticAnalysis) -> list[str]:
    constraints = analysis.steps[-1].restraints
    halved = [type(constraint).__name__ for constraint in constraints if constraint.symmetry(analysis.dofs.mesh)]
    what = "An axisymmetric model" if analysis.assembly.structure.axisymmetric else halved[0] if halved else ""
    return [f"{what} admits only the modes that share its symmetry. The whole part has others, often lower."] * bool(
        what
    )


def mechanisms(analysis: StaticAnalysis) -> list[str]:
    """Names what vibrates at 0 Hz, unless it is one body with no support at all."""
    step = analysis.steps[-1]
    assembly = analysis.assembly
    if not assembly.groups or not (step.restraints or assembly.structure.mesh.topology.bodies.any()):
        return []
    contacts = analysis.contacts.holding_rows if analysis.contacts else None
    try:
        free = RigidBodyModes(analysis.constraints[step], constant_stiffness(step.loads, analysis.dofs), contacts, True)
    except InputError as refusal:
        return [str(refusal)]
    if free.floating.shape[1] <= (0 if step.restraints else len(analysis.dofs.rigid_components)):
        return []
    count = free.floating.shape[1]
    return [f"{free.floating_words}. The model has {count} zero-energy mode{'s' if count > 1 else ''} at 0 Hz."]


class Shapes:
    """Makes results of small motions. `kind` is the description's "analysis"."""

    def __init__(self, about: Perturbation, kind: str, notes: Sequence[str], seconds: dict[str, float]) -> None:
        self._about = about
        self._kind = kind
        self._seconds = seconds
        self._recorder = Recorder(about.analysis) if about.assembly.groups else Schematic(about.analysis)
        if isinstance(self._recorder, Recorder):
            self._recorder.is_loading = False
        self._notes = list(dict.fromkeys([*material_slips(about.assembly.structure), *about.analysis.warnings, *notes]))
        for note in self._notes:
            warn_caller(note)

    def unit(self, shape: Floats) -> float:
        """The factor that makes the shape's largest component +1."""
        nodal = self._about.dofs.nodal(shape).ravel()
        nodal = nodal if np.abs(nodal).max(initial=0) > 1e-6 * np.abs(shape).max() else shape
        return float(1 / nodal[np.abs(nodal).argmax()])

    def result(self, shapes: Iterable[tuple[Floats, Floats, float]]) -> Result:
        """From each shape's motion, the force that holds it, and its frequency or factor."""
        recorder = self._recorder
        recorder.frames.clear()
        for number, (motion, held, value) in enumerate(shapes, start=1):
            recorder.add(Increment(self._about.moved(motion, held), number, 1.0, value, "direct", ""))
        dropped = ["strain_rate", *["yield_stress"] * (self._kind != "harmonic")]  # a mode has no size
        frames = [
            replace(frame, data={key: value for key, value in frame.data.items() if key not in dropped})
            for frame in recorder.frames
        ]
        description = {**recorder.description, "analysis": self._kind, "warnings": self._notes, "complete": True}
        return Result(
            recorder.mesh, recorder.thickness, tuple(frames), description | {"finite_strain": False}, self._seconds
        )


def one_of(result: Result, number: int) -> Result:
    count = len(result.frames)
    require(isinstance(number, int | np.integer) and 1 <= number <= count, f"The modes are numbered from 1 to {count}.")
    return replace(result, frames=result.frames[number - 1 : number])


def mesh_errors(result: Result) -> Floats | None:
    """Each mode's error in energy, as a share. That is the error of its eigenvalue."""
    found = [frame.errors.total**2 for frame in result.frames if frame.errors]
    return np.array(found) if found else None


_DRAWN = 4


def mode_pictures(titles: Sequence[str], first: int = 0) -> list[Picture]:
    chosen = list(enumerate(titles, start=1))[first : first + _DRAWN]
    return [Picture(f"Mode {number}: {title}", "displacement", mode=number, animated=True) for number, title in chosen]


def eigenvalue_quantity(values: Floats, unit: str, errors: Floats | None) -> Quantity:
    return Quantity(values, unit, None if errors is None else float(errors.max()))
