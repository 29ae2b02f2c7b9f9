"""Connectors in written decks, against CalculiX."""

import numpy as np
import pytest

import fem
from tests.elements.test_connectors import TILT
from tests.io.abaqus.test_export import HELD, NEAR, PULL, compare, deck, needs_ccx, solid  # noqa: F401
from tests.meshes import STEEL, block

pytestmark = [pytest.mark.filterwarnings("ignore::fem.ModelWarning"), pytest.mark.slow]


def two_blocks(*elements):
    first = block("hexahedron20").renamed(x1="end", outside="skin")
    second = block("hexahedron20", start=3).renamed(x0="start")
    mesh = fem.join({"first": first, "second": second})
    return fem.Model(mesh, STEEL, integration="standard", mixed=False, elements=elements)


@needs_ccx
@pytest.mark.parametrize(
    "connector",
    [
        fem.Hinge("end", "start", axis=TILT[0], torsion_stiffness=3000),
        fem.Hinge("end", "start", axis="z", rigid=True),
        fem.BallJoint("end", "start", at=(2.5, 0, 1)),
        fem.RigidBeam("end", "start"),
        fem.RigidLink("end", ground=(4, 3, 2)),
        fem.Spring("end", "start", stiffness=2e4),
    ],
)
def test_a_connector_agrees(deck, connector):  # noqa: F811
    compare(deck, two_blocks(connector), fem.Static(HELD, fem.Fixed("x1"), fem.Force("end", (20, -30, 10))))


@needs_ccx
@pytest.mark.parametrize(
    "law",
    [
        {"stiffness": 2e4, "acts": "compression", "gap": 2e-4},
        {"stiffness": 5e3, "acts": "tension", "preload": 1},
        {"curve": [(-4e-4, -6), (-1e-4, -0.2), (0, 0), (2e-4, 1)]},
    ],
)
def test_a_nonlinear_spring_agrees(deck, law):  # noqa: F811
    model = solid(elements=[fem.Spring("x1", component="y", **law)])
    steps = [fem.Static(HELD, fem.Force("x1", (0, force, 0))) for force in (-5, 4)]  # small, for NLGEOM
    compare(deck, model, *steps, tolerance=NEAR)
    assert "NONLINEAR" in deck.read_text()
    assert np.ptp([state.connector("spring_1").tension for state in model.solve(*steps).history]) > 1


def test_what_a_deck_cannot_express_is_refused(deck):  # noqa: F811
    stop = fem.Spring("x1", component="y", stiffness=1, acts="tension")
    with pytest.raises(fem.InputError, match="modes or buckling with a nonlinear spring"):
        solid(elements=[stop]).write_deck(deck, fem.Static(HELD, PULL), modes=1)
    with pytest.raises(fem.InputError, match="connectors at finite strain"):
        solid(elements=[stop], finite_strain=True).write_deck(deck, fem.Static(HELD, PULL))
