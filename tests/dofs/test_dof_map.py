"""The numbering of nodal fields and scalar DOFs."""

import numpy as np
import pytest

import fem
from fem.constraints.collecting import constraint_handler
from fem.dofs.rigid_motion import resultant, rigid_motions
from fem.elements.assembly import Assembly
from tests.dofs.elements import Conducting, Drilling, box
from tests.meshes import STEEL, model_of


def thirds(dim):
    """Three cells in a row: one with rotations, a plain one, and one with temperatures."""
    mesh = box("quad" if dim == 2 else "hexahedron", (3, 1, 1)[:dim], (3, 1, 1)[:dim])
    kind = "face" if dim == 2 else "volume"
    mesh = mesh.named("first", kind, lambda x, *_: x < 1.1).named("last", kind, lambda x, *_: x > 1.9)
    return model_of(mesh, element={"first": Drilling, "last": Conducting})


@pytest.mark.parametrize(("dim", "count"), [(2, 8 * 2 + 4 + 4 + 3 + 4), (3, 16 * 3 + 8 * 3 + 8 + 6 + 4)])
def test_each_entry_of_a_vector_is_one_dof_or_unused(dim, count):
    point = fem.RemotePoint("x1")
    dofs = fem.DofMap(thirds(dim), [point])
    scalars = dofs.add_scalars(4)
    mesh = dofs.mesh
    parts = [
        dofs.of_field(mesh.nodes()),
        dofs.of_field(mesh.nodes("first"), "rotation"),
        dofs.of_field(mesh.nodes("last"), "temperature"),
        dofs.remotes[point].numbers,
        scalars,
    ]
    numbers = np.concatenate([part.ravel() for part in parts])
    assert dofs.count == len(numbers) == count
    assert sorted([*numbers, *dofs.unused]) == list(range(dofs.size))
    for index, name in [(1, "y"), (5, "rz")]:
        nodes, components = dofs.identify(dofs.of_nodes(mesh.nodes("first"), name))
        assert np.array_equal(nodes, mesh.nodes("first"))
        assert (components == index).all()
    assert (np.array(dofs.identify(scalars)) == -1).all()


def test_a_node_without_a_field_is_not_given_the_dof_of_another():
    dofs = fem.DofMap(thirds(2))
    with pytest.raises(fem.InputError, match=r"node at \(3, .*has no rotation"):
        dofs.of_field(dofs.mesh.nodes("x1"), "rotation")
    with pytest.raises(fem.InputError, match=r"node at \(0, .*has no temperature"):
        dofs.of_nodes(dofs.mesh.nodes("x0"), "t")
    with pytest.raises(fem.InputError, match=r"no component 'rx'\. They have x, y, rz, t"):
        dofs.of_nodes(dofs.mesh.nodes("x0"), "rx")
    with pytest.raises(fem.InputError, match="rotation"):
        dofs.of_field(dofs.mesh.nodes("x0"), "rotations")


@pytest.mark.parametrize("dim", [2, 3])
def test_a_rigid_motion_turns_the_nodes_and_takes_no_force(dim):
    dofs = fem.DofMap(thirds(dim))
    scalars = dofs.add_scalars(2)
    assembly = Assembly(dofs)
    stiffness = assembly.stiffness(assembly.elastic_tangents())
    motions = rigid_motions(dofs, np.array([5.0, 3, 0]))
    assert (motions[dofs.of_nodes(dofs.mesh.nodes("first"), "rz"), -1] == 1).all()
    assert not motions[scalars].any()
    assert np.abs(stiffness @ motions).max() < 1e-12 * STEEL.young


def test_a_resultant_counts_nodal_moments_and_no_heat():
    dofs = fem.DofMap(thirds(2))
    force = np.zeros(dofs.size)
    force[dofs.of_nodes(dofs.mesh.nodes("x0"), "rz")] = 7
    force[dofs.of_nodes(dofs.mesh.nodes("x1"), "y")] = 10
    force[dofs.of_nodes(dofs.mesh.nodes("x1"), "t")] = 1000
    assert resultant(dofs, force, np.zeros(3)) == pytest.approx([0, 20, 2 * 7 + 20 * 3])


def test_a_scalar_dof_is_free_until_an_equation_binds_it():
    dofs = fem.DofMap(model_of(box("quad", (3, 1), (3, 1)), element=Drilling))
    bound, free, _ = dofs.add_scalars(3)

    class Sum(fem.Constraint):
        job_type = None

        def equations(self, dofs):
            numbers = np.array([[bound, *dofs.of_nodes(dofs.mesh.nodes("x1"), "x")]])
            return fem.ConstraintEquations.of_terms(dofs, numbers, np.array([1.0, -1, -1]))

    handler = constraint_handler(dofs, [Sum(), fem.Prescribed("x1", x=0.25)])
    assert handler.elimination.particular(handler.values)[bound] == pytest.approx(0.5)
    assert free not in handler.elimination.removed
    assert set(dofs.unused) <= set(handler.elimination.removed)


def test_no_scalar_is_added_once_the_pattern_is_built():
    dofs = fem.DofMap(thirds(2))
    Assembly(dofs)
    with pytest.raises(fem.InputError, match="add_scalars comes too late"):
        dofs.add_scalars(1)
