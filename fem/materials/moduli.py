"""What any law's tangent shows: its isotropic equivalent, whether it keeps its volume, and its symmetries."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from fem.core.arrays import Floats
from fem.materials.material import Material

NO_CREEP_TIME = 1e-30
"""In s: a time step in which nothing creeps."""
_HYDROSTATIC = np.array([1.0, 1, 1, 0, 0, 0])
# A law is tried at these shear strains and time steps for flow at constant volume.
_TRIAL_SHEARS = (1e-3, 1e-2, 0.1)
_TRIAL_TIMES = (1.0, 1e8)
_FLOWING_POISSON = 0.48


@dataclass(frozen=True)
class Moduli:
    """The isotropic law nearest to a tangent, in MPa.

    `bulk` is the stiffness under a hydrostatic stress (Reuss), and `shear` the mean stiffness under a change of shape
    (Voigt). So stiff fibres in a soft matrix do not count as incompressible.
    """

    bulk: float
    shear: float

    @classmethod
    def of(cls, tangent: Floats) -> "Moduli":
        """Return the moduli of a 6 x 6 tangent that takes engineering shears."""
        normal = tangent[:3, :3]
        shear = (np.trace(normal) - normal.sum() / 3 + 2 * np.trace(tangent[3:, 3:])) / 10
        # A trace of stiffness keeps the tangent of a perfectly plastic law invertible.
        regular = tangent + 1e-14 * np.abs(tangent).max() * np.eye(6)
        bulk = 1 / (_HYDROSTATIC @ np.linalg.solve(regular, _HYDROSTATIC))
        return cls(float(bulk), float(shear))

    @property
    def young(self) -> float:
        """Young's modulus, rounded so that an isotropic law gets back the very number that it was given."""
        return float(f"{9 * self.bulk * self.shear / (3 * self.bulk + self.shear):.10g}")

    @property
    def poisson(self) -> float:
        return round((3 * self.bulk - 2 * self.shear) / (6 * self.bulk + 2 * self.shear), 10)


def elastic_tangents(material: Material, temperatures: Floats) -> Floats:
    """Return the (temperatures, 6, 6) instantaneous tangents of the material before any load."""
    count = len(temperatures)
    response = material.at(temperatures).update(np.zeros((count, 6)), material.initial_state(count), NO_CREEP_TIME)
    return np.broadcast_to(response.tangent, (count, 6, 6))


def elastic_moduli(material: Material, temperatures: Floats) -> Moduli:
    """Return the moduli at the one of `temperatures` at which the material is least compressible."""
    return max(map(Moduli.of, elastic_tangents(material, temperatures)), key=lambda moduli: moduli.poisson)


def flows_at_constant_volume(material: Material, temperatures: Floats) -> bool:
    """Whether the law declares `flows`, or its tangent becomes nearly incompressible when it is sheared."""
    if material.flows or material.linear:
        return material.flows
    count = len(temperatures)
    for shear in _TRIAL_SHEARS:
        for time_step in _TRIAL_TIMES:
            strain = np.tile([0, 0, 0, shear, 0, 0], (count, 1))
            # A law need not hold at so large a strain.
            with suppress(ArithmeticError, ValueError), np.errstate(all="raise", under="ignore"):
                tangents = material.at(temperatures).update(strain, material.initial_state(count), time_step).tangent
                if any(Moduli.of(tangent).poisson > _FLOWING_POISSON for tangent in tangents):
                    return True
    return False


def shears_out_of_plane(tangents: Floats) -> bool:
    """Whether a strain in the xy plane, or along z, gives a stress yz or xz."""
    return bool(np.abs(tangents[:, 4:, :4]).max() > 1e-9 * np.abs(tangents[:, :4, :4]).max())
