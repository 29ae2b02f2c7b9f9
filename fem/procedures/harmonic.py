"""The steady response to a harmonic load."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fem.contact.pairs import Tie
from fem.core.arrays import Floats
from fem.core.errors import require
from fem.core.units import Direction, Value, Vector, number, positive, vector
from fem.elements.lumped import Link, motion_row
from fem.loads.follower import follower_force
from fem.mesh.locate import locate
from fem.post.report_items import Chart, Series
from fem.post.result import Result
from fem.procedures.common.recording import recording
from fem.procedures.common.requests import Solve
from fem.procedures.common.shapes import Shapes, mechanisms, settled
from fem.procedures.common.vibration import Damping, Response, Vibration
from fem.solvers.perturbation import Perturbation
from fem.solvers.static_analysis import StaticAnalysis
from fem.solvers.steps import Static, refuse_amplitudes
from fem.structure.points import RemotePoint, along
from fem.structure.structure import Structure

Complexes = NDArray[np.complexfloating[Any, Any]]
_SAMPLES = 300
_MOST_SAMPLES = 100_000
_ROUND_A_PEAK = np.array([0, *(sign * 2.0**power for sign in (-1, 1) for power in range(-2, 4))])


class Harmonic:
    """Its answers are complex amplitudes, one for each of `frequencies` in Hz, in the phase of the load.

    Where the load is F cos(w t), an amplitude a stands for |a| cos(w t + angle(a)). `worst_frequency` is the one that
    strains the part most. `static` is the result of the steady loads, if there are any.
    """

    def __init__(self, vibration: Vibration, response: Response, shapes: Shapes, static: Result | None = None) -> None:
        self.static = static
        self._vibration = vibration
        self._response = response
        self._shapes = shapes
        self._dofs = vibration.about.dofs
        self.frequencies: Floats = response.speeds / (2 * np.pi)
        self.worst_frequency = float(
            self.frequencies[(np.abs(response.weights[:, 1:]) ** 2 @ response.energies).argmax()]
        )

    def _along(self, row: Any) -> Complexes:
        return np.asarray(self._response.weights @ (row @ self._response.basis).ravel())

    def motion(self, where: RemotePoint | str | Vector, component: Direction) -> Complexes:
        """Of a node or a remote point, of a place in the mesh, or the mean of a region's."""
        dofs = self._dofs
        way = along(component)
        if isinstance(where, RemotePoint):
            require(where in dofs.remotes, f"Nothing in this analysis acts on {where.name!r}, so it has no motion.")
            return self._along(motion_row(dofs, where, way))
        require(dofs.mesh.blocks, "A system has only its nodes. Give one.")
        require(not way[dofs.dim :].any(), "A place in the mesh has no such component. Only a point can turn.")
        if isinstance(where, str):
            quadrature = dofs.quadrature(where)
            weights = quadrature.weights @ quadrature.shape / quadrature.size
        else:
            target = vector(where, "mm", "where")[None, : dofs.dim]
            weights = locate(dofs.mesh.points, dofs.mesh.blocks, target).weights.toarray()[0]
        row = np.zeros(dofs.size)
        dofs.nodal(row)[:] = np.outer(weights, way[: dofs.dim])
        return self._along(row)

    def stretch(self, link: Link) -> Complexes:
        """Of a spring, a damper or a first-order state: the motion of its first point less that of its second."""
        require(link in self._dofs.structure.elements and isinstance(link, Link), f"{link!r} is not in this model.")
        return self._along(link.stretch_row(self._dofs))

    def force(self, link: Link) -> Complexes:
        """What the link exerts on its first point."""
        return np.asarray(-self.stretch(link) * link.dynamic_stiffness(self._response.speeds))

    def result(self, frequency: Value, phase: Value | None = None) -> Result:
        """The fields at one of `frequencies`: at `phase`, in degrees of the load's cycle, or where they are largest."""
        wanted = positive(frequency, "Hz", "frequency")
        index = int(np.abs(self.frequencies - wanted).argmin())
        nearest = float(self.frequencies[index])
        response = self._response
        require(abs(nearest / wanted - 1) < 1e-6, f"{wanted:g} Hz was not solved for. The nearest is {nearest:.8g} Hz.")
        motion = response.basis @ response.weights[index]
        angle = -np.angle(motion @ motion) / 2 if phase is None else np.radians(number(phase, "deg", "phase"))
        now = np.ascontiguousarray((motion * np.exp(1j * angle)).real)[:, None]
        held = self._vibration.stiffness(now) - response.speeds[index] ** 2 * (self._vibration.mass @ now)
        with recording():
            return self._shapes.result([(now[:, 0], held[:, 0] - np.cos(angle) * response.loads, nearest)])

    def bode(self, title: str, amplitudes: Complexes, unit: str = "mm", *, circular: bool = False) -> list[Chart]:
        """Charts of the size of `amplitudes`, in dB over one `unit`, and of their phase; if `circular`, by rad/s."""
        sizes = 20 * np.log10(np.abs(amplitudes).clip(1e-300))
        curves = (
            ("size", f"dB over 1 {unit}", sizes),
            ("phase", "degrees", np.degrees(np.unwrap(np.angle(amplitudes)))),
        )
        axis, speeds = ("frequency, rad/s", self._response.speeds) if circular else ("frequency, Hz", self.frequencies)
        return [
            Chart(f"{title}: {what}", axis, label, [Series(title, speeds, values)], logarithmic="x")
            for what, label, values in curves
        ]


def _damping(ratio: Value, rayleigh: Sequence[Value]) -> Damping:
    require(len(rayleigh) == 2, "rayleigh is two factors: on the mass, in 1/s, and on the stiffness, in s.")
    found = Damping(
        number(ratio, "", "damping"), number(rayleigh[0], "1/s", "rayleigh"), number(rayleigh[1], "s", "rayleigh")
    )
    require(min(vars(found).values()) >= 0, "Damping cannot be negative.")
    require(found.ratio < 1, "damping is a share of the critical one, such as 0.02 or '2%'.")
    return found


def find_response(
    structure: Structure,
    steps: Sequence[Static],
    method: str,
    frequencies: Sequence[Value] | Floats | None,
    band: Sequence[Value] | None,
    ratio: Value,
    rayleigh: Sequence[Value],
) -> Harmonic:
    require((frequencies is None) != (band is None), "Give either frequencies, or a band of (lowest, highest) in Hz.")
    listed: Any = band if frequencies is None else frequencies
    require(
        np.ndim(listed) == 1 and 0 < len(listed) <= _MOST_SAMPLES,
        f"Give a list of up to {_MOST_SAMPLES:,} frequencies.",
    )
    given = 2 * np.pi * np.array([positive(value, "Hz", "a frequency") for value in listed])
    require(
        band is None or (len(given) == 2 and given[0] < given[1]), "A band is its lowest frequency and its highest."
    )
    damping = _damping(ratio, rayleigh)

    def speeds(natural: Floats) -> Floats:
        if band is None:
            return given
        widths = damping.ratio * natural + (damping.mass + damping.stiffness * natural**2) / 2
        peaks = natural[:, None] + np.where(widths > 0, widths, 1e-3 * natural)[:, None] * (
            _ROUND_A_PEAK + 0.1 * (widths == 0)[:, None]
        )
        return np.union1d(np.geomspace(given[0], given[1], _SAMPLES), peaks[(peaks > given[0]) & (peaks < given[1])])

    with recording(Solve(structure, "harmonic", steps)) as record:
        analysis = StaticAnalysis(structure, steps, method)
        last = steps[-1]
        refuse_amplitudes(last.conditions, "A harmonic response", "Its loads vary as a cosine.")
        require(
            all(load.oscillates for load in last.loads),
            "A temperature or a spin does not oscillate. Put it in a step before the harmonic one.",
        )
        require(len(steps) > 1 or all(isinstance(pair, Tie) for pair in structure.pairs), _NO_PRELOAD)
        states, static = settled(analysis, record, len(steps) - 1)
        about = Perturbation(analysis, states[-1], steps[-2] if static else None, states[-1].contact_state)
        loading = analysis.loadings[last]
        gaps = about.constraints.values
        force = loading.force + follower_force(loading.followers, analysis.dofs, states[-1].displacement)
        require(
            force.any() or gaps.any(), "Nothing excites the part. Add a load or a Prescribed motion to the last step."
        )
        vibration = Vibration(about)
        response = vibration.response(force, gaps, damping, speeds)
        notes = [*(static.warnings if static else ()), *mechanisms(analysis)]
        notes += vibration.follower_warnings(response.basis[:, 1:], response.energies)
        return Harmonic(vibration, response, Shapes(about, "harmonic", notes, record.seconds), static)


_NO_PRELOAD = "A Contact carries vibration only where it is pressed shut. Give the step that does so first."
