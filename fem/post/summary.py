"""The model in plain words and numbers: `Result.description`, which result.json stores under the key "model"."""

from typing import Any, Literal, NotRequired, TypedDict

AnalysisKind = Literal["modal", "buckling", "harmonic"]


class StepSummary(TypedDict):
    """A load step: its name, and the `repr` of each of its loads and boundary conditions."""

    name: str | None
    conditions: list[str]


class PairSummary(TypedDict):
    """A contact or a tie: its first region, its `repr`, and the outline of a rigid profile as (x, y) rows in mm."""

    first: str
    text: str
    outline: NotRequired[list[list[float]]]


class CyclicSummary(TypedDict):
    """Cyclic symmetry: the two cut faces, the count of sectors, the unit axis, and a point of that axis in mm."""

    first: str
    second: str
    sectors: int
    axis: list[float]
    origin: list[float]


class ModelSummary(TypedDict, total=False):
    """What was solved. It is a plain `dict` that JSON can hold.

    Every finished result has `formulation`, `dofs`, `solver`, `materials`, `steps` and `complete`. Read the other keys
    with `get`: they are absent where they do not apply, and in results that an earlier release stored.

    Attributes
    ----------
    formulation : str
        "solid", "plane_stress", "plane_strain" or "axisymmetric".
    dofs : int
        The number of degrees of freedom, constrained ones included.
    solver : str
        The linear solver of the last increment.
    materials : dict of str to str
        The `repr` of each section's material, by the section's name.
    element_formulations : dict of str to str
        The class of each element that the user chose, by the name of its section. Absent if there is none.
    steps : list of StepSummary
        The load steps that were solved.
    elements : list of str
        The `repr` of each lumped element, such as a spring or a point mass.
    pairs : dict of str to PairSummary
        The contacts and ties, by name.
    suspects : dict of str to str
        For each region whose load or boundary condition can make the stress singular, the cause in words.
    finite_strain : bool
        Whether equilibrium holds on the deformed shape.
    notes : list of str
        Remarks for the report.
    cyclic : CyclicSummary or None
        The cyclic symmetry, if the mesh is one sector.
    varied : list of str
        Only where a frame's `fraction` is a load factor: the loads that it scales.
    warnings : list of str
        What may make the result misleading.
    complete : bool
        Whether the solve reached its end.
    analysis : {"modal", "buckling", "harmonic"}
        Only where the frames are mode shapes or amplitudes, and not a load history.
    schematic : bool
        True for a system of springs and masses, whose mesh is only a picture of it.
    unitless : bool
        True for a deck, whose numbers are in its author's units.
    dialect : str
        Of a deck: "abaqus" or "calculix".
    dialect_reason : str
        Of a deck: why it was read in that dialect.
    step_names : list of str or None
        Of a deck: the name of each of its steps, which need not be those of `steps`.
    inputs : dict
        Of a job: what it says of its part that the model does not keep, such as the file's name.
    """

    formulation: str
    dofs: int
    solver: str
    materials: dict[str, str]
    element_formulations: dict[str, str]
    steps: list[StepSummary]
    elements: list[str]
    pairs: dict[str, PairSummary]
    suspects: dict[str, str]
    finite_strain: bool
    notes: list[str]
    cyclic: CyclicSummary | None
    varied: list[str]
    warnings: list[str]
    complete: bool
    analysis: AnalysisKind
    schematic: bool
    unitless: bool
    dialect: str
    dialect_reason: str
    step_names: list[str | None]
    inputs: dict[str, Any]
