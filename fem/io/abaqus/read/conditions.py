"""What a deck's ledgers hold at one time, as our supports and loads."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fem.constraints.nodal import NodalMotions
from fem.core.arrays import Floats, Ints, distinct
from fem.io.abaqus.read.amplitudes import Clock, Ledger
from fem.io.abaqus.read.axes import NodeAxes
from fem.io.abaqus.read.density import Densities
from fem.io.abaqus.read.loads import Loads
from fem.io.meshes.fields import need, placed
from fem.loads.body import Gravity, Spin
from fem.loads.force import NodalForces
from fem.loads.load import Load
from fem.loads.pressure import Pressure
from fem.loads.temperature import Temperature

_MOST_NAMES = 50


def _owned(ledger: Ledger, chosen: np.ndarray) -> Iterator[tuple[int, Ints]]:
    """The chosen keys, by the set that gave them. Past a number of sets that a report can list, they go as one."""
    keys = np.flatnonzero(chosen)
    owners = ledger.owners[keys]
    owners = owners if len(np.unique(owners)) <= _MOST_NAMES else 0 * owners
    for owner in np.unique(owners):
        yield int(owner), keys[owners == owner]


class Conditions:
    def __init__(self, axes: NodeAxes, densities: Densities) -> None:
        self.densities = densities
        self._axes = axes
        self._names = dict[tuple[int, str, bytes], str]()

    def _name(self, loads: Loads, owner: int, nodes: Ints, default: str) -> str:
        """That of the region where a set's nodes lie."""
        body = loads.body
        group = loads.groups[owner]
        key = (owner, "", b"") if group else (owner, default, np.unique(nodes).tobytes())
        if key not in self._names:
            nodes = body.nodes(group.members) if group else nodes
            self._names[key] = body.name(group.name if group else default, body.covered(nodes[nodes >= 0]))
        return self._names[key]

    def supports(self, loads: Loads, clock: Clock, since: float, time: float) -> list[NodalMotions]:
        """For the part of a step between two of its times. A ramp starts from wherever the node is."""
        ledger = loads.ledgers["BOUNDARY"]
        found = []
        ramped = ledger.ramped(clock)
        values = ledger.at(time, replace(clock, sudden=True))
        shares = np.where(loads.fixed, 0.0, np.where(ramped, (time - since) / (clock.period - since), 1.0))
        for owner, keys in _owned(ledger, ledger.active):
            nodes, components = np.divmod(keys, loads.body.dim)
            name = self._name(loads, owner, nodes, "supports")
            ends = np.where(loads.fixed[keys], 0.0, values[keys])
            found.append(NodalMotions(name, nodes, self._axes(nodes, components), ends, shares[keys]))
        return found

    def loads(self, loads: Loads, clock: Clock, time: float, scale: float = 1.0) -> list[Load]:
        values = {name: ledger.at(time, clock) for name, ledger in loads.ledgers.items() if name != "BOUNDARY"}
        temperatures = values.pop("TEMPERATURE")
        rise = scale * (temperatures - loads.initial)
        acting: list[Load] = [Temperature(rise if np.ptp(rise) else float(rise[0]))] if rise.any() else []
        for name, sizes in values.items():
            if not sizes.any():
                continue
            if name == "BODY":
                acting += self._on_masses(loads, scale * sizes, temperatures)
            elif name == "CLOAD":
                acting += self._forces(loads, loads.ledgers[name], scale * sizes)
            else:
                acting += self._pressures(loads, loads.ledgers[name], scale * sizes)
        return acting

    def _forces(self, loads: Loads, ledger: Ledger, values: Floats) -> Iterator[Load]:
        for owner, keys in _owned(ledger, ledger.active | (values != 0)):
            if values[keys].any():
                nodes, components = np.divmod(keys, loads.body.dim)
                name = self._name(loads, owner, nodes, "loaded nodes")
                yield NodalForces(name, nodes, values[keys, None] * self._axes(nodes, components))

    def _pressures(self, loads: Loads, ledger: Ledger, values: Floats) -> Iterator[Load]:
        body = loads.body
        for owner, keys in _owned(ledger, values != 0):
            group = loads.groups[owner]
            region = body.sides(keys)
            even = not np.ptp(values[keys]) and body.mesh.topology.are_outer(region.members)
            name = group.name if group else "pressed faces"
            if group and group.card.keyword == "SURFACE" and len(keys) < len(distinct(group.members)):
                name += " (part)"
            name = body.name(name, region)
            yield Pressure(name, float(values[keys[0]]) if even else values[keys])

    def _on_masses(self, loads: Loads, values: Floats, temperatures: Floats) -> Iterator[Load]:
        spinning = np.zeros(loads.body.mesh.cell_count, dtype=bool)
        for key in np.flatnonzero(values):
            load = loads.body_loads[key]
            size = float(values[key])
            if load.label == "CENTRIF" and not loads.body.abaqus:
                cells = slice(None) if load.region is None else loads.body.regions[load.region].members
                need(not spinning[cells].any(), load.place, "CalculiX spins an element once. Keep the sets apart.")
                spinning[cells] = True
            need(size > 0 or load.label == "GRAV", load.place, "the square of a speed cannot be negative. Correct it.")
            for region in self.densities.loaded_regions(load.region, temperatures, f"{load.label} on {load.place}"):
                with placed(load.place):
                    if load.label == "GRAV":
                        yield Gravity((size * np.array(load.axis)).tolist(), region)
                    else:
                        yield Spin(size**0.5, axis=load.axis, origin=load.origin, region=region)
