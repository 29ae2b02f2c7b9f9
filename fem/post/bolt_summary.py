"""The bolts of a result in plain numbers, as result.json stores them under "model.bolts". Units are N and mm."""

from typing import NotRequired, TypedDict


class InterfaceState(TypedDict):
    """What a parting face carries in the part of it that is nearest to one bolt.

    `clamp` is the normal force. `side_clamps` are weighted sums of it on each side of the bolt, within the cone of
    compression. `shear` is the resultant shear force, and `twist` the torque over the mean radius of the pressure.
    `friction` is None for a tie.
    """

    pair: str
    friction: float | None
    clamp: float
    side_clamps: list[float]
    shear: list[float]
    twist: float


class BoltState(TypedDict):
    """A bolt in one increment: its tension, its shear force, the bending moment at each end, and its shortening."""

    force: float
    shear: float
    moments: list[list[float]]
    shortening: float
    interfaces: NotRequired[list[InterfaceState]]


class EndSummary(TypedDict):
    """A "head", "nut", "tapped", "mirror" or "held" end, with the outer and inner diameter of any bearing ring."""

    kind: str
    place: list[float]
    bearing: float | None
    hole: float | None


class PartsSummary(TypedDict):
    """The clamped parts as VDI 2230's sleeve: their modulus in MPa, outer diameter, and compliance in mm/N.

    `eccentricity` is the bolt's distance from the centroid of its part of the parting face, over the outer diameter.
    """

    young: float
    outer_diameter: float
    compliance: float
    eccentricity: float


class BoltSummary(TypedDict):
    """A bolt, with a state for each increment. `body` is None for a bolt element.

    `length` is the clamped length, and `compliance` the bolt's by VDI 2230, in mm/N. The mesh holds a `fraction` of its
    section, and all forces are the whole bolt's. The first `preparing_steps` are those of tightening and embedding.
    A solid bolt is shortened evenly between the two points of its `band`.
    """

    body: str | None
    size: str | None
    property_class: str | None
    proof_load: float | None
    preload: float
    tightening_factor: float
    embedding: float
    axis: list[float]
    ends: list[EndSummary]
    diameter: float
    length: float
    fraction: float
    compliance: float
    parts: PartsSummary | None
    preparing_steps: int
    states: list[BoltState]
    band: NotRequired[list[list[float]]]
