"""A body that a connector holds is not loose, though it touches no other."""

from collections.abc import Sequence

from fem.elements.connectors.connector import Connector
from fem.elements.connectors.placing import cells_at
from fem.elements.lumped import LumpedElement
from fem.io.job.regions import Regions
from fem.mesh.bodies import bodies_of


def excuse_connected(regions: Regions, elements: Sequence[LumpedElement], warnings: list[str]) -> None:
    """Take those bodies from the assembly's findings, and what was said of them from `warnings`."""
    ends = {point.region for each in elements if isinstance(each, Connector) for point in each.points if point.region}
    if not (ends and regions.assembly and regions.assembly.findings.loose):
        return
    findings = regions.assembly.findings
    mesh = regions.mesh
    bodies = bodies_of(mesh)
    connected = {bodies.names[body] for region in ends for body in bodies.of_cell[cells_at(mesh, region)]}
    for loose in [loose for loose in findings.loose if connected & set(loose["bodies"])]:
        findings.loose.remove(loose)
        for sentences in (findings.notes, findings.warnings, warnings):
            subject = repr(loose["bodies"][0])
            sentences[:] = [words for words in sentences if not (words.startswith(subject) and " loose" in words)]
