"""FEniCSx 0.5, under mpirun: conjugate gradients with GAMG, which is given the rigid-body modes."""

import sys
import tomllib
from pathlib import Path
from typing import Any

import dolfinx
import numpy as np
import ufl
from dolfinx import fem
from mpi4py import MPI
from petsc4py import PETSc

_CELL_ORDER = [0, 1, 2, 3, 9, 8, 5, 7, 6, 4]
_OPTIONS = {
    "ksp_type": "cg",
    "ksp_rtol": 1e-8,
    "ksp_max_it": 20_000,
    "ksp_error_if_not_converged": True,
    "pc_type": "gamg",
    "pc_gamg_coarse_eq_limit": 1000,
    "pc_gamg_threshold": 0.02,
    "mg_levels_ksp_type": "chebyshev",
    "mg_levels_ksp_max_it": 1,
    "mg_levels_pc_type": "jacobi",
}
_COMPILING = {"cffi_extra_compile_args": ["-O3", "-march=native"]}


def _mesh(arrays: Any) -> Any:
    rank_rows = slice(None) if MPI.COMM_WORLD.rank == 0 else slice(0)
    cells = np.ascontiguousarray(arrays["cells"][rank_rows, _CELL_ORDER], dtype=np.int64)
    shape = ufl.Mesh(ufl.VectorElement("Lagrange", ufl.tetrahedron, 2))
    return dolfinx.mesh.create_mesh(
        MPI.COMM_WORLD, cells, arrays["points"][rank_rows], shape, dolfinx.mesh.GhostMode.none
    )


def _facets(mesh: Any, arrays: Any) -> dict[str, Any]:
    """By region, matched by their corner nodes."""
    mesh.topology.create_connectivity(2, 3)
    outer = dolfinx.mesh.exterior_facet_indices(mesh.topology)
    mesh.topology.create_connectivity(2, 0)
    vertices = mesh.topology.connectivity(3, 0).array
    nodes = np.zeros(len(mesh.geometry.x), dtype=int)
    nodes[vertices] = (
        np.array(mesh.geometry.input_global_indices)[mesh.geometry.dofmap.array].reshape(-1, 10)[:, :4].flat
    )
    corners = nodes[mesh.topology.connectivity(2, 0).array.reshape(-1, 3)[outer]]
    weights = len(arrays["points"]) ** np.arange(3)
    return {
        key.removeprefix("faces_"): outer[np.isin(np.sort(corners) @ weights, np.sort(faces[:, :3]) @ weights)]
        for key, faces in arrays.items()
        if key.startswith("faces_")
    }


def _forms(job: Any, space: Any, facets: dict[str, Any]) -> Any:
    mesh = space.mesh
    steel = job["materials"][0]
    trial = ufl.TrialFunction(space)
    test = ufl.TestFunction(space)
    shear = steel["young"] / (2 + 2 * steel["poisson"])
    strain = ufl.sym(ufl.grad(trial))
    stress = 2 * shear * (strain + steel["poisson"] / (1 - 2 * steel["poisson"]) * ufl.tr(strain) * ufl.Identity(3))
    loaded = [facets[load["region"]] for load in job["loads"]]
    indices = np.concatenate(loaded)
    marks = np.repeat(np.arange(len(loaded), dtype=np.int32), list(map(len, loaded)))
    tags = dolfinx.mesh.meshtags(mesh, 2, np.sort(indices), marks[np.argsort(indices)])
    faces = ufl.Measure("ds", mesh, subdomain_data=tags, metadata={"quadrature_degree": 4})
    force = 0
    for mark, load in enumerate(job["loads"]):
        value = fem.Constant(mesh, np.array(load["value"], dtype=float))
        force += ufl.dot(-value * ufl.FacetNormal(mesh) if load["type"] == "pressure" else value, test) * faces(mark)
    stiffness = ufl.inner(stress, ufl.grad(test)) * ufl.dx(metadata={"quadrature_degree": 2})
    return (fem.form(form, jit_params=_COMPILING) for form in (stiffness, force))


def _rigid_body_modes(matrix: Any, places: Any) -> Any:
    coordinates = matrix.createVecRight()
    coordinates.array[:] = places.ravel()
    return PETSc.NullSpace().createRigidBody(coordinates)


def main() -> None:
    job = tomllib.loads(Path("job.toml").read_text())
    arrays = dict(np.load("mesh.npz"))
    mesh = _mesh(arrays)
    space = fem.VectorFunctionSpace(mesh, ("Lagrange", 2))
    facets = _facets(mesh, arrays)
    nodes = np.zeros(space.dofmap.index_map.size_local + space.dofmap.index_map.num_ghosts, dtype=int)
    nodes[space.dofmap.list.array] = np.array(mesh.geometry.input_global_indices)[mesh.geometry.dofmap.array]
    nodes = nodes[: space.dofmap.index_map.size_local]
    boundary_conditions = [
        fem.dirichletbc(0.0, fem.locate_dofs_topological(part, 2, facets[support["region"]]), part)
        for support in job["supports"]
        for part in (space.sub("xyz".index(axis)) for axis in support["components"])
    ]
    stiffness, load = _forms(job, space, facets)
    matrix = fem.petsc.assemble_matrix(stiffness, boundary_conditions)
    force = fem.petsc.assemble_vector(load)
    matrix.assemble()
    force.ghostUpdate(PETSc.InsertMode.ADD, PETSc.ScatterMode.REVERSE)
    fem.petsc.set_bc(force, boundary_conditions)
    matrix.setOption(PETSc.Mat.Option.SPD, True)
    matrix.setNearNullSpace(_rigid_body_modes(matrix, arrays["points"][nodes]))
    options = PETSc.Options()
    for name, value in _OPTIONS.items():
        if name not in options:  # PETSC_OPTIONS has the last word
            options[name] = value
    solver = PETSc.KSP().create(MPI.COMM_WORLD)
    displacement = matrix.createVecRight()
    solver.setOperators(matrix)
    solver.setFromOptions()
    solver.solve(force, displacement)
    if parts := MPI.COMM_WORLD.gather((nodes, displacement.array.reshape(-1, 3))):
        nodal = np.zeros_like(arrays["points"])
        for numbers, values in parts:
            nodal[numbers] = values
        print(f"{solver.getIterationNumber()} iterations")
        np.save(sys.argv[1], nodal)


if __name__ == "__main__":
    main()
