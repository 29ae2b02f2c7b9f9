"""Nodal fields at chosen nodes or points, each read only if it is asked for."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np

from fem.core.arrays import Floats, Ints
from fem.post.fields import Data


class Sampled(Mapping[str, Floats]):
    """The fields of `data`, each passed through `sample` when it is first read."""

    def __init__(self, data: Data, sample: Callable[[Floats], Floats]) -> None:
        self._data = data
        self._sample = sample
        self._samples: dict[str, Floats] = {}

    def __getitem__(self, name: str) -> Floats:
        if name not in self._samples:
            self._samples[name] = self._sample(self._data[name])
        return self._samples[name]

    def __contains__(self, name: object) -> bool:
        return name in self._data

    def __iter__(self) -> Iterator[str]:
        return iter(self._data)

    def __len__(self) -> int:
        return len(self._data)


def at_nodes(data: Data, nodes: Ints) -> Data:
    """Return the fields at `nodes`. If those are all the nodes, in order, nothing is copied."""
    is_in_order = np.array_equal(nodes, np.arange(len(nodes)))
    return Sampled(data, lambda field: field[: len(nodes)] if is_in_order else field[nodes])
