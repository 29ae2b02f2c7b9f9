"""The warnings of contact speak of the whole history, though no earlier state is kept for them."""

import pytest

import fem
from tests.meshes import STEEL, block

pytestmark = pytest.mark.filterwarnings("ignore::fem.ModelWarning")


def warnings_of(shape, heights):
    """A block's top is moved to each height in turn, over a rigid shape."""
    mesh = block("quad", divisions=(10, 2))
    model = fem.Model(mesh, STEEL, formulation="plane_strain", contacts=[fem.Contact("y0", shape)])
    steps = [fem.Static(fem.Prescribed("y1", x=0, y=height)) for height in heights]
    return " ".join(model.solve(*steps).warnings)


def test_the_least_gap_is_that_of_any_step():
    floor = fem.RigidPlane((0, -0.01, 0), "y")
    assert "never touches: its least gap is 0.004 mm" in warnings_of(floor, [-0.002, -0.006, -0.001])


def test_a_pair_that_touched_in_an_earlier_step_has_touched():
    floor = fem.RigidPlane((0, -0.01, 0), "y")
    assert "touches" not in warnings_of(floor, [-0.002, -0.0101, -0.001])


def test_a_patch_of_one_node_is_not_resolved_even_if_it_opens_again():
    ball = fem.RigidSphere((1, -1, 0), 1)
    assert "touches at only 1 of its nodes" in warnings_of(ball, [-0.012, 0.01])
