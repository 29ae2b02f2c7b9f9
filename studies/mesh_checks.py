"""The check of a study against itself on another mesh."""

from fem import Check


def mesh_convergence(name: str, change: float, allowed: float) -> Check:
    """Return the check that a value changes by no more than `allowed` between two meshes. Both are in per cent."""
    source = "the same model on another mesh"
    return Check(name, change, 0, allowed, "partfem", source, unit="%", absolute=True, kind="self")
