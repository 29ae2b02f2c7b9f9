"""A user's own loads, constraints and elements, written to decks and read from them."""

import numpy as np
import pytest
from scipy.sparse import eye_array

import fem
from fem.elements.lumped import LumpedElement
from fem.elements.solid import SmallStrainSolid
from tests.decks import SECTION, SLIDING, STEEL, bar, solved, step
from tests.io.abaqus.test_export import HELD, PULL, compare, needs_ccx, solid, strip

pytestmark = pytest.mark.filterwarnings("ignore::fem.ModelWarning")


@pytest.fixture
def deck(tmp_path):
    return tmp_path / "model.inp"


class Wind(fem.Load):
    def __init__(self, region: str, gradient: float):
        self.region = region
        self.gradient = gradient

    def force(self, dofs):
        face = dofs.quadrature(self.region)
        return self.distributed(dofs, face, np.outer(self.gradient * face.places[:, 2], [1, 0, 0]))


class Tilted(fem.Constraint):
    """Each node of a face moves along x by `slope` times its height more than the first does."""

    def __init__(self, region: str, slope: float):
        self.region = region
        self.slope = slope

    def equations(self, dofs):
        nodes = dofs.mesh.nodes(self.region)
        first, *others = dofs.of_nodes(nodes, "x")
        heights = dofs.mesh.points[nodes, 2]
        pairs = np.array([(other, first) for other in others])
        rises = self.slope * (heights[1:] - heights[0])
        return fem.ConstraintEquations.of_terms(dofs, pairs, np.array([1.0, -1.0]), rises)


class DoubledPressure(fem.Pressure):
    def force(self, dofs):
        return 2 * super().force(dofs)


class Gust(Wind):
    has_load_stiffness = True

    def followers(self, assembly):
        return fem.Pressure(self.region, self.gradient).followers(assembly)


class Bedding(Wind):
    def stiffness(self, dofs):
        return eye_array(dofs.size, format="csr")


@needs_ccx
def test_a_load_and_a_constraint_export_with_no_further_work(deck):
    steps = fem.Static(HELD, Wind("y1", 40), Tilted("x1", 1e-3)), fem.Static(HELD, Wind("z1", -25))
    compare(deck, solid(), *steps)


@needs_ccx
def test_a_subclass_that_changes_the_force_is_not_written_as_its_parent(deck):
    compare(deck, solid(), fem.Static(HELD, DoubledPressure("y1", 5)))


def test_what_constant_forces_cannot_express_is_refused_by_name(deck):
    with pytest.raises(fem.InputError, match="a Gust at finite strain"):
        solid(finite_strain=True).write_deck(deck, fem.Static(HELD, Gust("y1", 1)))
    with pytest.raises(fem.InputError, match="a Bedding that adds stiffness"):
        solid().write_deck(deck, fem.Static(HELD, Bedding("y1", 1)))


def test_a_stiffness_that_the_eigenvalues_lack_is_noted_by_name(deck):
    class Swivel(Tilted):
        def geometric_stiffness(self, dofs, reaction):
            return eye_array(dofs.size, format="csr")

    with pytest.warns(fem.ModelWarning) as caught:
        strip().write_deck(deck, fem.Static(HELD, Gust("y1", 1), Swivel("x1", 0), Wind("z1", 1)), buckling=1)
    notes = " ".join(str(warning.message) for warning in caught)
    assert "a Gust as constant forces" in notes
    assert "the Swivel 'swivel'" in notes
    assert "Wind" not in notes


def test_an_element_formulation_and_a_lumped_stiffness_are_refused_by_name(deck):
    class Brick(SmallStrainSolid):
        pass

    class Bush(LumpedElement):
        def stiffness_matrix(self, dofs):
            return eye_array(dofs.size, format="csr")

    with pytest.raises(fem.InputError, match="the element Brick"):
        solid(element=Brick).write_deck(deck, fem.Static(HELD, PULL))
    with pytest.raises(fem.InputError, match="the stiffness of a Bush"):
        solid(elements=[Bush()]).write_deck(deck, fem.Static(HELD, PULL))


class AxialBodyForce(fem.Load):
    deck_label = fem.DeckLabel("AXIAL", "volume")

    def __init__(self, region: str | None, value: float):
        self.region = region
        self.value = value

    @classmethod
    def from_deck(cls, region, magnitude, parameters):
        return cls(region, magnitude)

    def force(self, dofs):
        return self.distributed(dofs, dofs.quadrature(self.region), np.array([self.value, 0, 0]))


class DirectedTraction(fem.Traction):
    deck_label = fem.DeckLabel("TOWARDS", "faces", parameter_count=3, ends_with_direction=True)

    @classmethod
    def from_deck(cls, region, magnitude, parameters):
        return cls(region, [magnitude * component for component in parameters])


def end_motions(folder, *loads):
    """At the end of each step, for a bar of length 4 whose modulus is 200 000 and whose Poisson's ratio is 0."""
    text = bar() + STEEL.replace("0.3", "0.") + SECTION + SLIDING + "".join(map(step, loads))
    ends = {state.step: state for state in solved(folder, text).result.history}
    return [state.field("displacement")[:, 0].max() for state in ends.values()]


def test_a_new_label_for_a_body_force_passes_from_step_to_step(tmp_path):
    motions = end_motions(tmp_path, "*DLOAD\nBAR, AXIAL, 50\n", "", "*DLOAD\nBAR, AXIAL, 20\n", "*DLOAD, OP=NEW\n")
    assert motions == pytest.approx(np.array([50, 50, 20, 0]) * 4**2 / (2 * 2e5), abs=1e-12)


def test_a_new_label_for_a_traction_takes_a_surface_or_an_element_s_face(tmp_path):
    by_surface = "*DSLOAD\nBAR_END, TOWARDS, 30, 5, 0, 0\n"
    by_faces = "*DLOAD\n" + "".join(f"{element}, TOWARDS4, 30, 5\n" for element in (13, 14, 15, 16))
    for load in (by_surface, by_faces):
        assert end_motions(tmp_path, load) == pytest.approx([30 * 4 / 2e5])


@pytest.mark.parametrize(
    ("load", "words"),
    [
        ("*DLOAD\nBAR, SIDEWAYS, 1\n", "no load 'SIDEWAYS'. It reads P1 to P6, P on a surface, .*CENTRIF, GRAV"),
        ("*DLOAD\nBAR, GRAV2, 1, 0, 0, 1\n", "GRAV acts on whole elements"),
        ("*DSLOAD\nBAR_END, GRAV, 1, 0, 0, 1\n", "GRAV acts on whole elements"),
        ("*DSLOAD\nBAR_END, TOWARDS, 1\n", "its direction is zero"),
        ("*DLOAD\nBAR, AXIAL, 1, 2\n", "reads 3 fields here"),
    ],
)
def test_a_misused_label_is_refused(tmp_path, load, words):
    with pytest.raises(fem.InputError, match=words):
        end_motions(tmp_path, load)


def test_two_classes_cannot_share_a_label(tmp_path):
    classes = [type(name, (AxialBodyForce,), {"deck_label": fem.DeckLabel("TWICE", "volume")}) for name in "AB"]
    with pytest.raises(fem.InputError, match=f"{classes[0].__name__} and {classes[1].__name__} both take the label"):
        end_motions(tmp_path, "*DLOAD\nBAR, TWICE, 1\n")


@pytest.mark.parametrize("arguments", [("P", "faces"), ("bx", "volume"), ("BX", "edges"), ("BX", "volume", 2, True)])
def test_a_bad_label_is_refused(arguments):
    with pytest.raises(fem.InputError):
        fem.DeckLabel(*arguments)
