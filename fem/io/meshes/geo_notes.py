"""Notes on the statements of a .geo script that are harmless, but may not do what its author meant."""

from fem.io.meshes import geo_vocabulary as vocabulary
from fem.io.meshes.geo_tokens import Script


def notes_on_renumbered_groups(script: Script) -> list[str]:
    """A note on the physical groups whose entities a later operation may split or renumber."""
    groups = []
    at_risk: list[str] = []
    for index, token in enumerate(script.tokens):
        if token.text == "Physical" and script[index + 2].text == "(":
            groups.append(script[index + 3].text)
        elif token.text in vocabulary.RENUMBERING and len(groups) > len(at_risk):
            at_risk = list(groups)
            operation = token
    if not at_risk:
        return []
    return [
        f"The {operation.text} in line {operation.line} may split or renumber what the groups "
        f"{', '.join(dict.fromkeys(at_risk))} hold. Check them, or define them after it."
    ]


def notes_on_ineffective_statements(script: Script) -> list[str]:
    """Notes on the statements that would change a mesh which gmsh made or saved itself."""
    notes = []
    for index, token in enumerate(script.tokens):
        if token.kind == "word" and token.text in vocabulary.ON_A_MESH:
            notes.append(
                f"Its {token.text} in line {token.line} has no effect: the mesh is made after the script. Use sizes "
                "and Mesh options, or mesh the file in gmsh yourself."
            )
        elif [script[index + ahead].text for ahead in range(4)] == ["Mesh", ".", "ScalingFactor", "="]:
            notes.append(
                f"Its Mesh.ScalingFactor in line {token.line} has no effect: lengths are as the script gives them. "
                "If they are not in mm, give the part's unit."
            )
    return notes
