"""NGSolve: conjugate gradients with BDDC or, if the answer's file is not named for that, with a two-level cycle.

The coarse space of both is the corner nodes alone.
"""

import sys
import tomllib
from pathlib import Path
from typing import Any

import ngsolve as ng
import numpy as np
from netgen import meshing

_CELL_ORDER = [0, 1, 2, 3, 4, 6, 7, 5, 8, 9]
_FACE_ORDER = [0, 1, 2, 4, 5, 3]
_EDGES = [(0, 1), (1, 2), (2, 0), (0, 3), (1, 3), (2, 3)]


def _mesh(arrays: Any) -> Any:
    """Curved by its middle nodes, which Netgen wants after all the corners."""
    cells = arrays["cells"]
    is_middle = np.ones(len(arrays["points"]), dtype=bool)
    is_middle[cells[:, :4]] = False
    order = np.argsort(is_middle, kind="stable")
    numbers = np.argsort(order).astype(np.int32)
    mesh = meshing.Mesh(dim=3)
    mesh.AddPoints(arrays["points"][order])
    mesh.AddElements(3, mesh.AddRegion("body", dim=3), np.ascontiguousarray(numbers[cells[:, _CELL_ORDER]]), 0)
    for key in (key for key in arrays if key.startswith("faces_")):
        faces = np.ascontiguousarray(numbers[arrays[key][:, _FACE_ORDER]])
        mesh.AddElements(2, mesh.AddRegion(key.removeprefix("faces_"), dim=2), faces, 0)
    return ng.Mesh(mesh)


class _TwoLevels(ng.BaseMatrix):  # type: ignore[misc]
    """Block Gauss-Seidel over the edges round each corner, before and after a direct solve on the corners."""

    def __init__(self, matrix: Any, space: Any) -> None:
        super().__init__()
        free = list(space.FreeDofs())
        corners = space.mesh.vertices
        patches = (
            [dof for node in (*corner.edges, corner) for dof in space.GetDofNrs(node) if free[dof]]
            for corner in corners
        )
        coarse = np.array(free) & (np.arange(space.ndof) % (space.ndof // 3) < len(corners))
        self._smoother = matrix.CreateBlockSmoother([patch for patch in patches if patch])
        self._coarse = matrix.Inverse(ng.BitArray(coarse.tolist()), inverse="sparsecholesky")
        self._matrix = matrix
        self._residual = matrix.CreateColVector()

    def Mult(self, force: Any, correction: Any) -> None:  # noqa: N802
        correction[:] = 0
        self._smoother.Smooth(correction, force)
        self._residual.data = force - self._matrix * correction
        correction.data += self._coarse * self._residual
        self._smoother.SmoothBack(correction, force)

    def Shape(self) -> Any:  # noqa: N802
        return self._matrix.shape


def _solve(job: Any, mesh: Any, by_bddc: bool) -> Any:
    dirichlet = {
        f"dirichlet{axis}": "|".join(support["region"] for support in job["supports"] if axis in support["components"])
        for axis in "xyz"
    }
    space = ng.VectorH1(mesh, order=2, wb_withedges=False, **dirichlet)
    (trial, test) = space.TnT()
    steel = job["materials"][0]
    shear = steel["young"] / (2 + 2 * steel["poisson"])
    strain = ng.Sym(ng.Grad(trial))
    stress = 2 * shear * (strain + steel["poisson"] / (1 - 2 * steel["poisson"]) * ng.Trace(strain) * ng.Id(3))
    cells = ng.dx(intrules={ng.TET: ng.IntegrationRule(ng.TET, 2)})
    stiffness = ng.BilinearForm(ng.InnerProduct(stress, ng.Grad(test)).Compile() * cells, symmetric=True)
    bddc = ng.Preconditioner(stiffness, "bddc", inverse="sparsecholesky") if by_bddc else None
    force = ng.LinearForm(space)
    for load in job["loads"]:
        traction = (
            -load["value"] * ng.specialcf.normal(3) if load["type"] == "pressure" else ng.CF(tuple(load["value"]))
        )
        force += traction * test * ng.ds(load["region"], bonus_intorder=1)
    stiffness.Assemble()
    force.Assemble()
    cycle = bddc.mat if bddc is not None else _TwoLevels(stiffness.mat, space)
    solver = ng.CGSolver(stiffness.mat, cycle, tol=1e-8, maxiter=20_000)
    displacement = ng.GridFunction(space)
    displacement.vec.data = solver * force.vec
    print(f"{solver.GetSteps()} iterations")
    return displacement


def main() -> None:
    ng.SetNumThreads(2)
    job = tomllib.loads(Path("job.toml").read_text())
    arrays = dict(np.load("mesh.npz"))
    corners = np.eye(4)[:, :3]
    places = [tuple(place) for place in (*corners, *corners[_EDGES,].mean(axis=1))]
    with ng.TaskManager():
        mesh = _mesh(arrays)
        displacement = _solve(job, mesh, "bddc" in sys.argv[1])
        values = displacement(mesh.MapToAllElements(ng.IntegrationRule(places, [0] * len(places)), ng.VOL))
    nodal = np.zeros_like(arrays["points"])
    nodal[arrays["cells"].ravel()] = values
    np.save(sys.argv[1], nodal)


if __name__ == "__main__":
    main()
