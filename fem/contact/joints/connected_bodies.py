"""A body that a connector or a bolt element holds is not loose, though it touches no other."""

from collections.abc import Iterable, Sequence

from fem.contact.joints.records import Findings
from fem.elements.connectors.connector import Connector
from fem.elements.connectors.placing import cells_at
from fem.mesh.bodies import bodies_of
from fem.mesh.mesh import Mesh
from fem.structure.bolts import Bolt


def excuse_connected(findings: Findings, mesh: Mesh, holders: Sequence[object], warnings: list[str]) -> None:
    """Take what these elements and bolts hold from the loose bodies, and what was said of it from `warnings`."""
    if not (holders and findings.loose):
        return
    bodies = bodies_of(mesh)

    def bodies_at(regions: Iterable[str | None]) -> set[str]:
        return {bodies.names[body] for region in regions if region for body in bodies.of_cell[cells_at(mesh, region)]}

    connected = bodies_at(point.region for each in holders if isinstance(each, Connector) for point in each.points)
    clamped = [bodies_at((each.hole, each.seats, each.thread)) for each in holders if isinstance(each, Bolt)]
    for loose in list(findings.loose):
        members = set(loose["bodies"])
        if connected & members or any(parts & members and parts - members for parts in clamped):
            findings.loose.remove(loose)
            subject = repr(loose["bodies"][0])
            for sentences in (findings.notes, findings.warnings, warnings):
                sentences[:] = [words for words in sentences if not (words.startswith(subject) and " loose" in words)]
