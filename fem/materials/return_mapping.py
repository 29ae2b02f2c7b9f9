"""The backward-Euler return to the von Mises surface, and its consistent tangent.

With s the trial deviator, dp the increment of equivalent plastic strain, and for each back stress a its modulus C,
recall g and t = 1/(1 + g dp), the flow is along e = s - sum(t a), and dp solves

    sqrt(3/2) |e| - (3 G + sum(t C)) dp - flow_stress(p + dp) - K (dp/dt)^m (p + dp)^n = 0,

where the last term is that of a viscous law.
"""

from typing import NamedTuple

import numpy as np

from fem.core.arrays import Floats
from fem.core.compiled import compiled
from fem.core.threads import share

_ROOT = np.sqrt(1.5)
# A point that sits on the surface counts as elastic, so that a step which unloads starts with the right tangent.
_ON_SURFACE = 1e-9


class Law(NamedTuple):
    """`table` has rows of (p, flow stress) from p = 0, `voce` of (rise, rate), and `kinematic` of (C, g).

    `drag` is K / dt^m. With `true_stress`, every strength is multiplied by the ratio of volumes.
    """

    shear: float
    bulk: float
    slope: float
    table: Floats
    voce: Floats
    kinematic: Floats
    drag: float = 0.0
    m: float = 1.0
    n: float = 0.0
    true_stress: bool = False


class History(NamedTuple):
    plastic_strain: Floats
    equivalent_plastic_strain: Floats
    back_stress: Floats


@compiled
def _flow_stress(law: Law, strain: float) -> tuple[float, float]:
    """And its slope."""
    table = law.table
    row = 0
    beyond = len(law.table)
    while beyond - row > 1:
        middle = (row + beyond) // 2
        row, beyond = (middle, beyond) if table[middle, 0] <= strain else (row, middle)
    slope = 0.0
    if beyond < len(table):
        slope = (table[beyond, 1] - table[row, 1]) / (table[beyond, 0] - table[row, 0])
    stress = table[row, 1] + slope * (strain - table[row, 0]) + law.slope * strain
    for k in range(len(law.voce)):
        left = law.voce[k, 0] * np.exp(-law.voce[k, 1] * strain)
        stress += law.voce[k, 0] - left
        slope += law.voce[k, 1] * left
    return stress, slope + law.slope


@compiled
def flow_stresses(law: Law, strains: Floats) -> Floats:
    return np.array([_flow_stress(law, strain)[0] for strain in strains])


@compiled
def _excess(law: Law, old: History, point: int, flow: float, work: Floats) -> tuple[float, float, float]:
    """The yield function after a plastic increment `flow`, its rate of fall, and sqrt(3/2) |e|.

    Row 0 of `work` is the trial deviator. Row 1 gets the unit normal, and row 2 the part of de/dp across it. Row 3
    starts with the ratio of volumes, by which the deviator has been divided.
    """
    secant = tangent = 3 * law.shear / work[3, 0]
    for i in range(6):
        work[1, i] = work[0, i]
        work[2, i] = 0.0
    for k in range(len(law.kinematic)):
        kept = 1 / (1 + law.kinematic[k, 1] * flow)
        secant += kept * law.kinematic[k, 0]
        tangent += kept**2 * law.kinematic[k, 0]
        for i in range(6):
            work[1, i] -= kept * old.back_stress[point, k, i]
            work[2, i] += law.kinematic[k, 1] * kept**2 * old.back_stress[point, k, i]
    square = along = 0.0
    for i in range(6):
        square += (1 + i // 3) * work[1, i] ** 2
        along += (1 + i // 3) * work[1, i] * work[2, i]
    size = np.sqrt(square) + 1e-300
    along /= size
    for i in range(6):
        work[1, i] /= size
        work[2, i] -= along * work[1, i]
    total = old.equivalent_plastic_strain[point] + flow
    (drag, m, n) = (law.drag, law.m, law.n)
    stress, slope = _flow_stress(law, total)
    if drag > 0 and flow > 0:
        viscous = drag * flow**m * total**n
        stress = stress + viscous
        slope = slope + viscous * (m / flow + n / total)
    return _ROOT * size - secant * flow - stress, tangent + slope - _ROOT * along, _ROOT * size


@compiled
def _return(law: Law, old: History, point: int, work: Floats) -> tuple[float, float, float]:
    """dp by Newton's method within a bracket, with the last two results of `_excess`. NaN if that fails."""
    excess, fall, size = _excess(law, old, point, 0.0, work)
    if excess <= _ON_SURFACE * size:
        return 0.0, fall, size
    flow = 0.0
    low = 0.0
    high = np.inf
    (drag, m, n) = (law.drag, law.m, law.n)
    before = old.equivalent_plastic_strain[point]
    for count in range(100):
        if drag == 0:
            flow += excess / fall
        elif count:  # a power has no finite slope at zero, so this works on log(dp), down from an upper bound
            flow *= np.exp(excess / (fall * flow))
        else:
            flow = min(
                excess * work[3, 0] / (3 * law.shear),
                (excess / drag) ** (1 / (m + n)),
                (excess / (drag * before**n)) ** (1 / m),
            )
            if flow < 1e-30:
                return 0.0, fall, size
        if not low < flow < high:
            flow = (low + high) / 2
        excess, fall, size = _excess(law, old, point, flow, work)
        if abs(excess) <= 1e-13 * size:
            return flow, fall, size
        low, high = (flow, high) if excess > 0 else (low, flow)
    return np.nan, fall, size


@compiled
def _update(
    start: int, stop: int, law: Law, strain: Floats, old: History, stress: Floats, tangent: Floats, new: History
) -> None:
    shear = law.shear
    bulk = law.bulk
    work = np.empty((4, 6))
    plastic, equivalent, back = new
    for point in range(start, stop):
        swelling = strain[point, 0] + strain[point, 1] + strain[point, 2]
        volume = work[3, 0] = np.exp(swelling) if law.true_stress else 1.0
        for i in range(6):
            elastic = strain[point, i] - old.plastic_strain[point, i]
            work[0, i] = (2 * shear * (elastic - swelling / 3) if i < 3 else shear * elastic) / volume
        flow, fall, size = _return(law, old, point, work)
        fall = volume * fall
        size = volume * size
        equivalent[point] = old.equivalent_plastic_strain[point] + flow
        lost = along = across = 0.0
        if flow != 0:
            lost = 3 * shear * flow / size
            along = 2 * shear * (lost - 3 * shear / fall)
            across = 2 * shear * _ROOT * lost / fall
        for i in range(6):
            flowed = _ROOT * flow * work[1, i]
            stress[point, i] = volume * work[0, i] - 2 * shear * flowed + (bulk * swelling if i < 3 else 0.0)
            plastic[point, i] = old.plastic_strain[point, i] + (1 + i // 3) * flowed
            for k in range(len(law.kinematic)):
                moved = old.back_stress[point, k, i] + 2 / 3 * law.kinematic[k, 0] * flowed
                back[point, k, i] = moved / (1 + law.kinematic[k, 1] * flow)
            for j in range(6):
                tangent[point, i, j] = (along * work[1, i] - across * work[2, i]) * work[1, j]
                if i < 3 and j < 3:
                    tangent[point, i, j] += bulk - 2 / 3 * shear * (1 - lost)
            tangent[point, i, i] += (2 - i // 3) * shear * (1 - lost)


def update(law: Law, strain: Floats, old: History, stress: Floats, tangent: Floats, new: History) -> None:
    """Fill `stress`, `tangent` and `new`."""
    share(_update, len(strain), law, strain, old, stress, tangent, new, least=1000)
