"""Cook's membrane: a tapered panel, clamped on one edge and sheared on the other."""

from typing import Any

import fem
from geometries.outline import Outline


def tip_deflection(material: fem.Material, formulation: str, size: float = 2, **cells: Any) -> float:
    with fem.Cad() as cad:
        Outline((0, 0)).to((48, 44)).to((48, 60)).to((0, 44)).face(cad.occ)
        cad.name("clamp", "edge", x=0)
        cad.name("tip", "edge", x=48)
        cad.refine([(0, 44)], size / 8)
        mesh = cad.mesh(size, **cells)
    load = 1e-3  # of the published unit load, whose strains would be far from small
    result = fem.Model(mesh, material, formulation=formulation).solve(
        fem.Static(fem.Fixed("clamp"), fem.Force("tip", (0, load)))
    )
    return float(result.probe("displacement_y", (48, 52))) / load


def plane_stress() -> list[fem.Check]:
    """Cook's membrane in plane stress."""
    deflections = {
        name: tip_deflection(fem.Elastic(1, 1 / 3), "plane_stress", quads=name == "quadrilaterals")
        for name in ("triangles", "quadrilaterals")
    }
    return [
        fem.Check(f"tip deflection, {name}", value, 23.97, 0.01, "published", "the FinEALE examples")
        for name, value in deflections.items()
    ]


def plane_strain() -> list[fem.Check]:
    """Cook's membrane in plane strain, nearly incompressible, where cells that lock are far too stiff."""
    lame = 7500
    shear = 0.375
    rubber = fem.Elastic(shear * (3 * lame + 2 * shear) / (lame + shear), lame / (2 * (lame + shear)))
    kinds: dict[str, dict[str, Any]] = {
        "triangle6": {},
        "quad": {"quads": True, "order": 1, "size": 1},
        "quad8": {"quads": True, "complete": False},
        "quad9": {"quads": True},
    }
    deflections = {name: tip_deflection(rubber, "plane_strain", **cells) for name, cells in kinds.items()}
    return [
        fem.Check(f"tip deflection, {name}", value, 16.43, 0.01, "published", "the FinEALE examples")
        for name, value in deflections.items()
    ]
