"""`fem.assemble` on bodies whose joints, areas and gaps are known from how they were drawn."""

import numpy as np
import pytest

import fem
from fem.contact.joints.review import review
from tests.meshes import with_warnings
from tests.shapes import annulus, grid

pytestmark = pytest.mark.filterwarnings("ignore::fem.ModelWarning")
STEEL = fem.Elastic(200e3, 0.3, density=7.8e-9)


def drawn(draw, order=2, size=12):
    with fem.Cad() as cad:
        draw(cad.occ)
        return cad.mesh(size, order=order, per_circle=8 if order == 2 else 12)


def turned(occ, solid, axis=(0, 0, 1)):
    """So that its facets do not match those across from it."""
    occ.rotate([(3, solid)], 0, 0, 0, *axis, 0.4)


def shaft_in_hub(occ, gap):
    occ.cut([(3, occ.addCylinder(0, 0, 0, 0, 0, 10, 20))], [(3, occ.addCylinder(0, 0, -1, 0, 0, 12, 10))])
    turned(occ, occ.addCylinder(0, 0, -5, 0, 0, 22, 10 - gap))


def taper(occ, gap):
    occ.cut([(3, occ.addBox(-20, -20, 0, 40, 40, 10))], [(3, occ.addCone(0, 0, 0, 0, 0, 10, 8, 12))])
    turned(occ, occ.addCone(0, 0, -5 + gap / np.sin(np.arctan(0.4)), 0, 0, 20, 6, 14))


def ball(occ, gap):
    occ.cut([(3, occ.addBox(-15, -15, -15, 30, 30, 13))], [(3, occ.addSphere(0, 0, 0, 10))])
    turned(occ, occ.addSphere(0, 0, 0, 10 - gap), (1, 1, 0))


def ring_in_groove(occ, gap):
    occ.cut([(3, occ.addBox(-20, -20, -10, 40, 40, 10))], [(3, occ.addTorus(0, 0, 0, 12, 4))])
    turned(occ, occ.addTorus(0, 0, 0, 12, 4 - gap))


def stack(gap=0.0, shift=0.0):
    return fem.join({"lower": grid((0, 10, 3), (0, 5, 1)), "upper": grid((shift, 10 + shift, 7), (5 + gap, 9, 2))})


def plane(assembly, formulation="plane_stress"):
    return fem.Model(assembly.mesh, STEEL, formulation=formulation, contacts=assembly.contacts)


class TestGaps:
    @pytest.mark.parametrize(
        ("draw", "area", "order", "gap"),
        [
            (shaft_in_hub, 200 * np.pi, 2, -0.002),
            (shaft_in_hub, 200 * np.pi, 1, 0.0),
            (taper, 20 * np.pi * np.hypot(10, 4), 2, -0.02),
            pytest.param(taper, 20 * np.pi * np.hypot(10, 4), 1, 0.01, marks=pytest.mark.slow),
            pytest.param(ball, 160 * np.pi, 2, 0.02, marks=pytest.mark.slow),
            pytest.param(ball, 160 * np.pi, 1, 0.0, marks=pytest.mark.slow),
        ],
    )
    def test_faceting_is_no_gap_and_a_drawn_fit_is_kept(self, draw, area, order, gap):
        assembly = fem.assemble(drawn(lambda occ: draw(occ, gap), order), "contact")
        [joint] = assembly.joints
        [pair] = assembly.contacts
        assert joint.gap == pytest.approx([gap, gap], abs=1e-5)
        assert (pair.flush, pair.interference) == (True, -joint.gap[0])
        assert joint.area == pytest.approx(area, rel=0.002 if order == 2 else 0.06)
        assert any("is modelled, and kept" in note for note in assembly.findings.notes) == bool(gap)
        assert not assembly.findings.warnings

    @pytest.mark.slow
    @pytest.mark.parametrize(("order", "gap"), [(2, 0.0), (2, 0.03), (1, 0.0)])
    def test_a_free_form_gap_is_within_its_stated_doubt(self, order, gap):
        [joint] = fem.assemble(drawn(lambda occ: ring_in_groove(occ, gap), order), "contact").joints
        assert joint.gap == pytest.approx([gap, gap], abs=joint.gap_doubt if gap else 0)
        assert joint.area == pytest.approx(96 * np.pi**2, rel=0.02)

    def test_a_shrink_fit_on_coarse_unlike_meshes_has_the_pressure_of_lame(self):
        """The facets of the hub miss their circle by three times the interference."""
        mesh = fem.join({"core": annulus(10, 20.005, around=11, across=2), "hub": annulus(20, 40, around=8, across=3)})
        assembly = fem.assemble(mesh, "contact", friction=0.5)
        held = fem.select(assembly.mesh, "bore", cylinder=((0, 0), "z", 10))
        model = fem.Model(held, STEEL, formulation="plane_stress", contacts=assembly.contacts)
        pressure = model.solve(fem.Static(fem.Fixed("bore"))).contact("core to hub").pressure
        hub = (40**2 + 20**2) / (40**2 - 20**2) + 0.3
        core = (20**2 - 10**2) * (1 - 0.3**2) / (1.3 * 20**2 + 0.7 * 10**2)
        assert pressure == pytest.approx(0.005 * 200e3 / (20 * (hub + core)), rel=0.02)

    def test_a_pin_against_one_side_of_its_hole_has_its_true_gaps(self):
        pin = annulus(10, 19.96, around=7, prefix="pin_").moved((0.04, 0, 0))
        assembly = fem.assemble(fem.join({"pin": pin, "lug": annulus(20, 40, around=8)}), "contact")
        assert assembly.joints[0].gap == pytest.approx([0, 0.08], abs=1e-3)
        result = plane(assembly).solve(fem.Static(fem.Fixed("pin_in"), fem.Fixed("out")))
        values = result.contact("pin to lug")
        # The gap at a node is the mean of 0.04 (1 - cos) over its two edges, weighted by its shape function.
        half_step = np.pi / len(values.gap)
        cosines = values.points[:, 0] / np.linalg.norm(values.points, axis=1)
        assert values.gap == pytest.approx(0.04 * (1 - cosines * (np.sin(half_step) / half_step) ** 2), abs=5e-4)

    @pytest.mark.parametrize("connect", ["bonded", "contact"])
    def test_a_pressure_passes_evenly_between_unlike_meshes(self, connect):
        assembly = fem.assemble(stack(), connect)
        mesh = fem.select(assembly.mesh, "foot", plane=((0, 0), "y"))
        mesh = fem.select(mesh, "top", plane=((0, 9), "y"))
        model = fem.Model(mesh, STEEL, formulation="plane_stress", contacts=assembly.contacts)
        result = model.solve(fem.Static(fem.Symmetry("x0"), fem.Symmetry("foot"), fem.Pressure("top", 7)))
        assert result.field("von_mises") == pytest.approx(7)
        assert assembly.joints[0].bodies == ["upper", "lower"]  # the finer side is the slave
        assert result.description["assembly"]["joints"][0]["kind"] == connect

    def test_faces_that_overlap_in_part_touch_over_that_part(self):
        [joint] = fem.assemble(stack(0.01, shift=3.3).moved((5, 1, 0), degrees=33)).joints
        assert (joint.area, joint.gap) == (pytest.approx(6.7), pytest.approx([0.01, 0.01]))

    @pytest.mark.parametrize("cell", ["hexahedron", "hexahedron20"])
    def test_four_bonded_bodies_round_one_edge_pass_the_patch_test(self, cell):
        blocks = {f"b{x}{y}": grid((x, x + 1, 2), (y, y + 1, 2), (0, 1, 1), cell=cell) for x in (0, 1) for y in (0, 1)}
        assembly = fem.assemble(fem.join(blocks))
        mesh = assembly.mesh
        for name, point, normal in (("left", (0, 0, 0), "x"), ("foot", (0, 0, 0), "y"), ("right", (2, 0, 0), "x")):
            mesh = fem.select(mesh, name, plane=(point, normal))
        step = fem.Static(*map(fem.Symmetry, ("left", "foot", "z0")), fem.Pressure("right", 5))
        assert len(assembly.joints) == 4
        assert fem.Model(mesh, STEEL, contacts=assembly.contacts).solve(step).field("von_mises") == pytest.approx(5)

    @pytest.mark.parametrize("within", [0.1, 1.5])
    def test_nothing_is_paired_through_a_shim_or_across_thin_sheets(self, within):
        levels = [(0, 0.5), (0.5, 0.55), (0.55, 1)]
        mesh = fem.join({name: grid((0, 10, 3), (*level, 1)) for name, level in zip("abc", levels, strict=True)})
        joints = fem.assemble(mesh, within=within).joints
        assert [(joint.name, joint.gap) for joint in joints] == [("a to b", [0, 0]), ("b to c", [0, 0])]

    def test_the_start_of_a_rounding_is_not_glued(self):
        def punch(occ):
            occ.addBox(-20, -20, -10, 40, 40, 10)
            block = occ.addBox(-10, -10, 0, 20, 20, 10)
            occ.synchronize()
            occ.fillet([block], [tag for _, tag in occ.getEntitiesInBoundingBox(-11, -11, -0.1, 11, -9, 0.1, 1)], [3])

        assembly = fem.assemble(drawn(punch))
        assert [joint.gap for joint in assembly.joints] == [[0, 0]]
        assert assembly.mesh.measure(assembly.contacts[0].first) == pytest.approx(20 * 17)

    @pytest.mark.parametrize("order", [1, 2])
    def test_a_pin_over_a_hole_of_its_size_rests_on_nothing(self, order):
        def pin(occ):
            occ.cut([(3, occ.addBox(-12, -12, -4, 24, 24, 4))], [(3, occ.addCylinder(0, 0, -5, 0, 0, 6, 8))])
            turned(occ, occ.addCylinder(0, 0, 0, 0, 0, 5, 8))

        assembly = fem.assemble(drawn(pin, order))
        assert (assembly.joints, len(assembly.findings.loose), assembly.findings.overlaps) == ([], 1, [])


class TestFaults:
    def test_a_loose_body_is_named_with_its_distance(self):
        assembly, words = with_warnings(fem.assemble, stack(0.3))
        assert "'upper' is loose" in words
        assert assembly.findings.loose == [{"bodies": ["upper"], "nearest": "lower", "distance": pytest.approx(0.3)}]
        assert fem.assemble(stack(0.3), within="0.3 mm").joints[0].gap == pytest.approx([0.3, 0.3])

    @pytest.mark.parametrize("order", [1, 2])
    def test_an_interference_beyond_the_tolerance_is_an_overlap(self, order):
        assembly, words = with_warnings(fem.assemble, drawn(lambda occ: shaft_in_hub(occ, -0.2), order))
        assert "Bodies overlap" in words
        assert assembly.findings.overlaps[0]["depth"] == pytest.approx(0.2, abs=0.02)

    @pytest.mark.parametrize(
        "other", [grid((0, 10, 2), (0, 5, 2)), grid((4, 4.5, 1), (-40, 90, 1)), grid((4, 5, 1), (2, 3, 1))]
    )
    def test_a_twin_a_piercing_rod_and_an_enclosed_body_overlap(self, other):
        [overlap] = review(fem.join({"plate": grid((0, 10, 3), (0, 5, 1)), "other": other})).overlaps
        assert overlap["bodies"] == ["plate", "other"]

    def test_faces_that_touch_are_a_seam_unless_a_pair_has_them(self):
        mesh = fem.select(stack(), "under", plane=((0, 5), "y"), body="upper")
        mesh = fem.select(mesh, "over", plane=((0, 5), "y"), body="lower")
        assert [seam["area"] for seam in review(mesh).seams] == pytest.approx([10])
        assert review(mesh, [fem.Tie("over", "under")]).warnings == []

    def test_unmerged_nodes_within_a_body_are_a_seam(self):
        points = [(0, 0), (1, 0), (2, 0), (0, 1), (1, 1), (2, 1), (0, 2), (1, 2), (2, 2), (0, 1)]
        cells = [(0, 1, 4, 3), (1, 2, 5, 4), (9, 4, 7, 6), (4, 5, 8, 7)]
        findings = review(fem.Mesh(points, {"quad": cells}))
        assert findings.seams == [{"bodies": ["body 1"], "area": pytest.approx(1), "place": [0.5, 1]}]
        assert "acts as a crack" in findings.warnings[0]


class TestOverrides:
    def test_by_bodies(self):
        assembly = fem.assemble(stack(0.01), contacts=[fem.Contact("lower", "upper", friction=0.3, interference=0.03)])
        [pair] = assembly.contacts
        assert (pair.name, pair.friction, pair.interference) == ("lower to upper", 0.3, pytest.approx(0.02))
        assert np.isin(assembly.mesh.nodes(pair.first), assembly.mesh.nodes("lower")).all()

    def test_by_faces_in_either_order(self):
        mesh = fem.select(stack(), "under", plane=((0, 5), "y"), body="upper")
        mesh = fem.select(mesh, "over", plane=((0, 5), "y"), body="lower")
        for tie in (fem.Tie("over", "under"), fem.Tie("under", "over")):
            assembly = fem.assemble(mesh, "contact", contacts=[tie])
            assert [(pair.first, pair.second) for pair in assembly.contacts] == [(tie.first, tie.second)]
            assert [(joint.name, joint.kind) for joint in assembly.joints] == [(tie.name, "bonded")]

    def test_a_pair_of_faces_has_the_true_gap_too(self):
        mesh = fem.join({"core": annulus(10, 20.005, around=11), "hub": annulus(20, 40, around=8, prefix="hub_")})
        [pair] = fem.assemble(mesh, contacts=[fem.Contact("out", "hub_in", friction=0.1)]).contacts
        assert (pair.name, pair.flush, pair.interference) == ("out on hub_in", True, pytest.approx(0.005))

    def test_the_faces_that_an_override_leaves_out_stay_joined(self):
        foot = fem.from_grids(
            [grid((x, x + 2, 1), (y, y + 2, 1), cell="quad").points.reshape(2, 2, 2) for x, y in
             ((0, 5), (4, 5), (0, 7), (2, 7), (4, 7))], "quad",
        )  # fmt: skip
        mesh = fem.join({"floor": grid((0, 6, 2), (0, 5, 1), cell="quad"), "bridge": foot})
        mesh = fem.select(mesh, "left", box=((0, 5), (2, 5)), body="bridge")
        assembly = fem.assemble(mesh, contacts=[fem.Contact("left", "y1")])
        assert sorted((joint.kind, round(joint.area)) for joint in assembly.joints) == [("bonded", 2), ("contact", 2)]

    def test_apart(self):
        assembly = fem.assemble(stack(), contacts=[fem.Apart("upper", "lower")])
        assert (assembly.contacts, assembly.joints[0].kind, assembly.findings.seams) == ([], "apart", [])

    @pytest.mark.parametrize(
        ("options", "words"),
        [
            ({"contacts": [fem.Tie("lower", "upper")]}, "do not touch within 0.03 mm"),
            ({"contacts": [fem.Contact("lower", fem.RigidPlane((0, 0), "y"))]}, "is a body"),
            ({"connect": "glued"}, "bonded"),
            ({"within": 0}, "within"),
            ({"friction": -1}, "negative"),
            ({"bolts": ["x0"]}, "A bolt is a body"),
        ],
    )
    def test_bad_input_is_refused(self, options, words):
        with pytest.raises(fem.InputError, match=words):
            fem.assemble(stack(0.5), **options)


def bolted(plates=(5.0, 5.0), nut=5.0, head=True, second_nut=False, order=2):
    """An M10 bolt along z through two plates, with the radii of their holes and of the nut's; all turned in space."""

    def ring(occ, low, height, inner, outer):
        hole = occ.addCylinder(0, 0, low - 1, 0, 0, height + 2, inner)
        return occ.cut([(3, occ.addCylinder(0, 0, low, 0, 0, height, outer))], [(3, hole)])[0][0][1]

    with fem.Cad() as cad:
        occ = cad.occ
        bodies = {"bolt": occ.addCylinder(0, 0, -8, 0, 0, 24 if head else 32, 5)}
        if head:
            occ.fuse([(3, bodies["bolt"])], [(3, occ.addCylinder(0, 0, 16, 0, 0, 6, 8))])
        bodies |= {"upper": ring(occ, 8, 8, plates[0], 14), "lower": ring(occ, 0, 8, plates[1], 14)}
        if nut:
            bodies["nut"] = ring(occ, -6, 6, nut, 8)
        if second_nut:
            bodies["top"] = ring(occ, 16, 6, nut, 8)
        occ.rotate(occ.getEntities(3), 0, 0, 0, 1, 2, 0, 0.7)
        for name, tag in bodies.items():
            cad.name(name, "volume", tags=[tag])
        return cad.mesh(14, order=order, per_circle=8 if order == 2 else 14)


def on_the_shank(assembly):
    return {
        next(body for body in joint.bodies if body != "bolt"): joint.kind
        for joint in assembly.joints
        if "bolt" in joint.bodies and joint.role
    }


class TestBolts:
    def test_the_thread_is_bonded_and_a_fitted_shank_never_is(self):
        mesh = bolted()
        in_contact = fem.assemble(mesh, "contact", bolts=["bolt"])
        assert on_the_shank(in_contact) == {"upper": "contact", "lower": "contact", "nut": "bonded"}
        assert "Taken as a bolt's thread, and bonded: 'bolt to nut'." in in_contact.findings.notes
        bonded = fem.assemble(mesh, bolts=["bolt"])
        assert on_the_shank(bonded) == {"upper": "apart", "lower": "apart", "nut": "bonded"}
        assert len(bonded.contacts) == 4

    @pytest.mark.slow
    @pytest.mark.parametrize(
        ("options", "expected"),
        [
            ({"plates": (5.5, 5.5), "nut": 4.08}, {"nut": "bonded"}),
            ({"plates": (5.5, 5.5), "nut": 4.08, "order": 1}, {"nut": "bonded"}),
            ({"plates": (5.5, 5.5), "nut": 6.1}, {"nut": "bonded"}),
            ({"plates": (5, 5), "nut": 5.5}, {"upper": "contact", "lower": "bonded"}),  # its tip stands free
            ({"plates": (5, 4.25), "nut": 0}, {"upper": "contact", "lower": "bonded"}),
            ({"plates": (5.5, 5), "nut": 0}, {"lower": "bonded"}),
            (
                {"head": False, "second_nut": True},
                {"top": "bonded", "upper": "contact", "lower": "contact", "nut": "bonded"},
            ),
        ],
    )
    def test_threads_as_cad_draws_them(self, options, expected):
        assembly = fem.assemble(bolted(**options), "contact", bolts=["bolt"])
        assert on_the_shank(assembly) == expected
        assert not assembly.findings.warnings

    @pytest.mark.parametrize("minor", [5, 4.2])
    def test_a_bolt_in_axisymmetry(self, minor):
        def rectangle(x0, x1, y0, y1):
            return np.stack(np.meshgrid(np.linspace(x0, x1, 3), np.linspace(y0, y1, 3), indexing="ij"), axis=-1)

        bolt = fem.from_grids([rectangle(0, 5, -8, 16), rectangle(0, 5, 16, 22), rectangle(5, 8, 16, 22)], "quad9")
        bodies = {"bolt": bolt, "plate": grid((5, 20, 2), (0, 16, 2)), "nut": grid((minor, 8, 1), (-6, 0, 2))}
        assembly = fem.assemble(fem.join(bodies), "contact", bolts=["bolt"], within=0.1)
        assert on_the_shank(assembly) == {"plate": "contact", "nut": "bonded"}
        assert not assembly.findings.warnings
