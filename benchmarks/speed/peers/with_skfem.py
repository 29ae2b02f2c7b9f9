"""Stock scikit-fem, with pyamg's smoothed aggregation. It is given nodal forces: its facets fail on curved meshes."""

import sys
import tomllib
from pathlib import Path

import numpy as np
import pyamg
import skfem
from scipy.sparse import diags
from skfem.models.elasticity import lame_parameters, linear_elasticity


def main() -> None:
    job = tomllib.loads(Path("job.toml").read_text())
    arrays = dict(np.load("mesh.npz"))
    points = arrays["points"]
    cells = arrays["cells"]
    steel = job["materials"][0]
    mesh = skfem.MeshTet2(np.ascontiguousarray(points.T), np.ascontiguousarray(cells.T))
    basis = skfem.Basis(mesh, skfem.ElementVector(skfem.ElementTetP2()), intorder=2)
    nodes = np.zeros(len(points), dtype=int)
    nodes[basis.element_dofs[::3] // 3] = cells.T
    form = linear_elasticity(*lame_parameters(steel["young"], steel["poisson"]))
    form.nthreads = 2
    stiffness = form.assemble(basis)
    free = np.ones_like(points)
    for support in job["supports"]:
        for axis in support["components"]:
            free[arrays[f"faces_{support['region']}"], "xyz".index(axis)] = 0
    free_projector = diags(free[nodes].ravel())
    matrix = (
        free_projector @ stiffness @ free_projector + diags((1 - free_projector.diagonal()) * stiffness.diagonal())
    ).tobsr((3, 3))
    arms = points[nodes] - points.mean(axis=0)
    rigid_body_modes = [np.tile(axis, len(arms)) for axis in np.eye(3)] + [
        np.cross(axis, arms).ravel() for axis in np.eye(3)
    ]
    solver = pyamg.smoothed_aggregation_solver(
        matrix,
        free_projector @ np.column_stack(rigid_body_modes),
        improve_candidates=None,
        max_coarse=500,
        coarse_solver="splu",
    )
    residuals: list[float] = []
    displacement = solver.solve(
        free_projector @ arrays["forces"][nodes].ravel(), tol=1e-8, maxiter=20_000, accel="cg", residuals=residuals
    )
    print(f"{len(residuals)} iterations")
    np.save(sys.argv[1], displacement.reshape(-1, 3)[np.argsort(nodes)])


if __name__ == "__main__":
    main()
