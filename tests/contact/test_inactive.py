"""Pairs that are switched off and on by step. Two bars in a row, each of 1000 N/mm, meet at x = 1."""

import numpy as np
import pytest

import fem
from tests.io.abaqus.test_export import assert_agrees, needs_ccx
from tests.meshes import block, model_of

pytestmark = pytest.mark.filterwarnings("ignore::fem.ModelWarning")
BAR = fem.Elastic(1000, 0, density=1e-9)
WALL = fem.Fixed("x0")
OFF = fem.Inactive("joint")


def bars(pair=fem.Contact, cell="quad", **options):
    left = block(cell, (1, 1, 1), (2, 2, 1)).renamed(x1="left_end")
    right = block(cell, (1, 1, 1), (2, 3, 1), start=1).renamed(x0="right_end", x1="far")
    mesh = fem.join({"left": left, "right": right})
    return model_of(mesh, BAR, contacts=[pair("right_end", "left_end", name="joint")], **options)


def pushed(travel, *more, increments=2, z=None):
    return fem.Static(WALL, fem.Prescribed("far", x=-travel, y=0, z=z), *more, increments=increments)


def wall_forces(result):
    return [state.reaction("x0").force[0] for state in result.history]


@pytest.mark.parametrize("finite_strain", [False, True])
def test_a_contact_s_force_fades_and_its_overlap_is_resolved_through_a_step(finite_strain):
    result = bars(finite_strain=finite_strain).solve(
        pushed(0.002), pushed(0.002, OFF), pushed(0.004, OFF), pushed(0.004)
    )
    assert wall_forces(result) == pytest.approx([0.5, 1, 0.5, 0, 0, 0, 1, 2], rel=0.005, abs=1e-6)
    assert set(result.history[3].contact("joint").state) == {"open"}


def test_at_finite_strain_a_contact_finds_an_overlap_that_is_deeper_than_a_cell():
    result = bars(finite_strain=True).solve(pushed(0.6, OFF), pushed(0.6, increments=4))
    assert result.probe("displacement_x", (1, 0.5), "left") == pytest.approx(-0.3, rel=1e-4)


@pytest.mark.parametrize("finite_strain", [False, True])
def test_a_tie_comes_in_free_of_stress(finite_strain):
    steps = pushed(0.002, OFF), pushed(0.002), pushed(0), pushed(0, OFF)
    result = bars(fem.Tie, finite_strain=finite_strain).solve(*steps)
    assert wall_forces(result) == pytest.approx([0, 0, 0, 0, -0.5, -1, -0.5, 0], abs=0.005)


def test_a_tie_does_not_come_in_between_points_that_have_slid_apart():
    aside = fem.Prescribed("far", x=0, y=0.5)
    with pytest.raises(fem.InputError, match=r"0\.5 mm apart when it comes in"):
        bars(fem.Tie, finite_strain=True).solve(fem.Static(WALL, aside, OFF), fem.Static(WALL, aside))


def test_a_body_that_only_an_inactive_pair_would_hold_is_free():
    with pytest.raises(fem.InputError, match="'right' is free to move"):
        bars(fem.Tie).solve(fem.Static(WALL), fem.Static(WALL, OFF))


def test_modes_buckling_and_harmonic_response_take_the_pairs_of_their_step():
    tied = bars(fem.Tie, "quad8")
    apart = model_of(tied.mesh, BAR)
    held = WALL, fem.Fixed("far")
    load = fem.Force("left_end", (-1, 0))
    for answer in (
        lambda model, *more: model.modes(fem.Static(*held, *more), count=3).frequencies,
        lambda model, *more: model.buckling(fem.Static(*held, load, *more), count=1).factors,
        lambda model, *more: model.harmonic(fem.Static(*held, load, *more), frequencies=[1e4]).motion((0.5, 0.5), "x"),
    ):
        assert answer(tied, OFF) == pytest.approx(answer(apart), rel=1e-6)
        assert answer(tied) != pytest.approx(answer(apart), rel=0.1)


def test_a_hold_switches_at_once():
    steps = [fem.Hold(*step.conditions, duration=5) for step in (pushed(0.002, OFF), pushed(0.002))]
    assert wall_forces(bars().solve(pushed(0.002), *steps)) == pytest.approx([0.5, 1, 0, 0, 1, 1], abs=1e-6)


def test_mistakes_are_named():
    with pytest.raises(fem.InputError, match="joint"):
        bars().solve(pushed(0.002, fem.Inactive("jiont")))
    assert "The pair 'joint' is inactive in every step." in bars().solve(pushed(0.002, OFF)).warnings


def test_a_deck_has_the_changes_and_reads_back(tmp_path):
    steps = [pushed(0.002, z=0), pushed(0.003, OFF, z=0), pushed(0.004, OFF, z=0), pushed(0.004, z=0)]
    deck = bars(cell="hexahedron").write_deck(tmp_path / "bars.inp", *steps)
    assert [line[-3:] for line in deck.read_text().splitlines() if line.startswith("*MODEL CHANGE")] == ["OVE", "ADD"]
    ends = {state.step: state for state in fem.Deck(deck).solve().result.history}
    stresses = [state.field("stress_xx").mean() for state in ends.values()]
    assert stresses == pytest.approx([-1, 0, 0, -2], abs=0.02)  # the deck's penalty gives a little
    deck.write_text(deck.read_text().replace("TYPE=CONTACT PAIR,ADD", "TYPE=ELEMENT,ADD"))
    with pytest.raises(fem.InputError, match="TYPE=CONTACT PAIR only"):
        fem.Deck(deck)
    with pytest.raises(fem.InputError, match="cannot switch the tie"):
        bars(fem.Tie, "hexahedron").write_deck(tmp_path / "tied.inp", *steps)


@needs_ccx
def test_calculix_agrees(tmp_path):
    steps = [pushed(0.002, z=0), pushed(0.003, OFF, z=0), pushed(0.004, z=0)]
    model = bars(cell="hexahedron")
    assert_agrees(model.write_deck(tmp_path / "bars.inp", *steps), model.solve(*steps), model.mesh, 0.005)


@pytest.mark.slow
def test_a_job_switches_a_pair_and_its_report_says_so(tmp_path):
    bars().write_deck(tmp_path / "bars.inp", pushed(0))
    (tmp_path / "bars.toml").write_text("""
format = 1
part = { file = "bars.inp" }
model = { formulation = "plane_stress" }
materials = [{ young = 1000, poisson = 0 }]
contacts = [{ first = "right_end", second = "left_end", name = "joint" }]
supports = [{ type = "fixed", region = "x0" }, { type = "prescribed", region = "far", x = -0.002, y = 0 }]
probes = [{ name = "wall", type = "reaction", region = "x0" }]
steps = [{ name = "apart", supports = [{ type = "inactive", pair = "joint" }] }, { name = "joined" }]
""")
    outcome = fem.read_job(tmp_path / "bars.toml").run(out=tmp_path / "out")
    forces = [outcome.quantities[f"wall_force@{step}"].value[0] for step in ("apart", "joined")]
    assert np.array(forces) == pytest.approx([0, 1], abs=1e-6)
    assert "nactive" in (tmp_path / "out" / "report.html").read_text()
