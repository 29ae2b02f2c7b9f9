"""The peaks and probes that were read on a mesh: where the next mesh must be finer, if an accuracy is asked for.

A study reports bare numbers, often from several solves on one mesh. So the record belongs to the mesh, and the
refinement loop finds it through the result that the study returns.
"""

from collections import OrderedDict
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from fem.core.arrays import Floats, Ints
from fem.mesh.mesh import Mesh
from fem.post.singular import Surroundings

# The oldest peaks are forgotten beyond this many stored nodes: a base, and so many for each node of the mesh.
_BASE_CAPACITY = 200_000
_CAPACITY_PER_NODE = 20
_NODES_PER_RECORD = 100  # as much memory as a peak's record takes besides its rivals


@dataclass(frozen=True, eq=False)
class PeakOfInterest:
    """One peak, and the nodes that could hold it on a finer mesh.

    Attributes
    ----------
    query : str
        Stands for the call's arguments, so that the same peak can be found on another mesh.
    value : float
        The peak, in the field's unit.
    nodes : ndarray
        The peak's node, and then its rivals.
    errors : ndarray or None
        The field's error at each of `nodes` by patch recovery, if there is one. It steers the refinement.
    shortfalls : ndarray
        How far each of `nodes` lies below the peak, in multiples of its error.
    surroundings : Surroundings
        What is needed to tell whether it can be singular.
    error_estimate : float or None
        `Peak.error_estimate`.
    is_singular : bool
        Whether this mesh alone shows it to be singular.
    """

    query: str
    value: float
    nodes: Ints
    errors: Floats | None
    shortfalls: Floats
    surroundings: Surroundings
    error_estimate: float | None = None
    is_singular: bool = False


class QuantitiesOfInterest:
    """What was read on one mesh. It holds no field, and its size is bounded however much is read.

    Attributes
    ----------
    point_errors, curve_errors : ndarray
        At each node, the largest ratio of its estimated error to a probed value that it has a part in; 0 if there is
        none. A probe through a great many cells counts as a curve.
    """

    def __init__(self, node_count: int) -> None:
        self._peaks: OrderedDict[tuple[str, float], PeakOfInterest] = OrderedDict()
        self._room = _BASE_CAPACITY + _CAPACITY_PER_NODE * node_count
        self.point_errors = np.zeros(node_count)
        self.curve_errors = np.zeros(node_count)

    @property
    def peaks(self) -> list[PeakOfInterest]:
        """The peaks, with the one that was read most recently last."""
        return list(self._peaks.values())

    def add_peak(self, peak: PeakOfInterest) -> None:
        """Record a peak. One that is read again is kept once."""
        key = peak.query, peak.value
        if repeated := self._peaks.pop(key, None):
            self._room += _size(repeated)
        self._room -= _size(peak)
        while self._room < 0 and self._peaks:
            _, oldest = self._peaks.popitem(last=False)
            self._room += _size(oldest)
        self._peaks[key] = peak

    def add_probe(self, nodes: Ints, errors: Floats, magnitude: float) -> None:
        """Record that distinct `nodes`, with these estimated `errors`, gave a value of that `magnitude`."""
        is_curve = len(nodes) > max(0.005 * len(self.point_errors), 1000)
        ratios = self.curve_errors if is_curve else self.point_errors
        ratios[nodes] = np.maximum(ratios[nodes], errors / max(magnitude, 1e-100))


def _size(peak: PeakOfInterest) -> int:
    return len(peak.nodes) + _NODES_PER_RECORD


_BY_MESH: WeakKeyDictionary[Mesh, QuantitiesOfInterest] = WeakKeyDictionary()


def quantities_of_interest(mesh: Mesh) -> QuantitiesOfInterest:
    """Return the record that all results on `mesh` share. It lives as long as the mesh does."""
    if mesh not in _BY_MESH:
        _BY_MESH[mesh] = QuantitiesOfInterest(len(mesh.points))
    return _BY_MESH[mesh]
