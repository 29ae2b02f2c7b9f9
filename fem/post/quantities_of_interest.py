"""Notes where the stresses that a study reports are read, so that the next mesh can be finer there."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from fem.core.arrays import Floats, Ints
from fem.mesh.mesh import Mesh
from fem.post.records import Peak


@dataclass(frozen=True, eq=False)
class Reading:
    """`nodes` could decide the value, and `errors` are theirs. A peak also has its `question`, its node first,
    whatever singular `cause` lies there, and by how many times its error each node is `behind`."""

    mesh: Mesh
    nodes: Ints
    errors: Floats | None
    size: float
    question: str = ""
    peak: Peak | None = None
    cause: str = ""
    behind: Floats | float = 0.0


readings: ContextVar[list[Reading] | None] = ContextVar("readings", default=None)


@contextmanager
def watching() -> Iterator[list[Reading]]:
    token = readings.set(found := list[Reading]())
    try:
        yield found
    finally:
        readings.reset(token)
