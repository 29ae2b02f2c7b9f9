"""The plastic law at a point, and in the Newton loop."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fem
from benchmarks.lame import quarter_ring
from fem.core.tensors import as_matrices, as_rows, von_mises
from fem.mesh.grids import from_grids
from fem.solvers.static_analysis import StaticAnalysis
from tests.meshes import PLANE, SOLID, block, distorted, mirrors, model_of, rod

YOUNG, YIELD = 200e3, 250.0
# Each hardening, and what it adds to the stress of a tensile test at a plastic strain p.
RULES = {
    "perfect": ((), lambda p: 0),
    "linear": ((fem.LinearHardening(5e3),), lambda p: 5e3 * p),
    "table": ((fem.TabulatedHardening([(0.002, 300), (0.02, 390)]),), lambda p: 50 + 5e3 * (p - 0.002)),
    "voce": ((fem.VoceHardening(100, 80), fem.LinearHardening(100)), lambda p: 100 * (1 - np.exp(-80 * p) + p)),
    "kinematic": ((fem.KinematicHardening(5e3),), lambda p: 5e3 * p),
    "chaboche": ((fem.ChabocheHardening([(3e4, 200), (2e3, 0)]),), lambda p: 150 * (1 - np.exp(-200 * p)) + 2e3 * p),
}
ENGINEERING = np.array([1, 1, 1, 2, 2, 2])


def metal(rule="perfect", **more):
    return fem.Plastic(YOUNG, 0.3, YIELD, *RULES[rule][0], **more)


def worked(law, seed, count=20):
    """A state with a history, and a further strain."""
    first, second = np.random.default_rng(seed).normal(0, 3e-3, (2, count, 6))
    return law.update(first, law.initial_state(count), 1).state, second


@pytest.mark.parametrize("rule", RULES)
@settings(max_examples=8, deadline=None, derandomize=True)
@given(seed=st.integers(0, 1000))
def test_the_tangent_is_the_stress_s_derivative(rule, seed):
    law = metal(rule)
    state, strain = worked(law, seed)
    found = law.update(strain, state, 1)
    for k, nudge in enumerate(1e-9 * np.eye(6)):
        slope = (law.update(strain + nudge, state, 1).stress - law.update(strain - nudge, state, 1).stress) / 2e-9
        assert np.abs(slope - found.tangent[:, :, k]).max() < 1e-5 * YOUNG
    assert law.symmetric == np.allclose(found.tangent, found.tangent.transpose(0, 2, 1), atol=1e-3)
    assert (von_mises(found.stress) <= law.strength(found.state) * (1 + 1e-9)).all()
    assert np.abs(found.state["plastic_strain"][:, :3].sum(axis=1)).max() < 1e-15


def test_the_law_is_isotropic():
    law, turn = metal("chaboche"), np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    path, stresses = np.random.default_rng(1).normal(0, 3e-3, (3, 5, 6)), []
    for frame in (np.eye(3), turn):
        state = law.initial_state(5)
        for strain in path:
            stress, _, state = law.update(as_rows(frame @ as_matrices(strain) @ frame.T) * ENGINEERING, state, 1)
        stresses.append(frame.T @ as_matrices(stress) @ frame)
    assert stresses[0] == pytest.approx(stresses[1], abs=1e-8)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("formulation", ["solid", "plane_stress", "axisymmetric"])
def test_a_tensile_test_follows_the_hardening(rule, formulation):
    mesh = block("hexahedron" if formulation == "solid" else "quad8", divisions=(1, 1, 1))
    step = fem.Static(*mirrors(mesh), fem.Prescribed("y1", y=0.01), increments=50 if rule == "chaboche" else 1)
    result = model_of(mesh, metal(rule), formulation).solve(step)
    stress, plastic = result.mean("stress_yy"), result.mean("equivalent_plastic_strain")
    assert plastic == pytest.approx(0.01 - stress / YOUNG, rel=1e-6) == result.mean("plastic_strain_yy")
    assert stress == pytest.approx(YIELD + RULES[rule][1](plastic), rel=3e-3 if rule == "chaboche" else 1e-6)


@pytest.mark.parametrize(("rule", "reversed_at"), [("linear", -300), ("kinematic", -200)])
def test_only_kinematic_hardening_yields_early_in_reverse(rule, reversed_at):
    mesh = block("quad")
    loads = (300, reversed_at + 1, reversed_at - 5)
    steps = [fem.Static(*mirrors(mesh), fem.Pressure("x1", -load)) for load in loads]
    history = model_of(mesh, metal(rule), "plane_stress").solve(*steps).history
    found = [state.mean("plastic_strain_xx") for state in history if state.fraction == 1]
    assert found == pytest.approx([0.01, 0.01, 0.009], rel=1e-5)


@pytest.mark.parametrize("cell", [cell for cell in PLANE + SOLID if cell not in ("triangle", "tetra")])
def test_mixed_cells_pass_the_patch_test_in_plastic_flow(cell):
    mesh, law = distorted(block(cell)), metal("linear")
    motion = fem.Prescribed("outside", x=lambda x, y, z=0: 0.004 * x + 0.002 * y, y=lambda x, y, z=0: -0.003 * y)
    held = [fem.Fixed("outside", "z")] if mesh.dim == 3 else []
    result = model_of(mesh, law, mixed=True).solve(fem.Static(motion, *held))
    exact = law.update(np.array([[0.004, -0.003, 0, 0.002, 0, 0]]), law.initial_state(1), 1).stress
    assert np.abs(result.field("stress") - exact).max() < 1e-3


def ring_steps(*pressures, increments=1):
    planes = fem.Symmetry("x_plane"), fem.Symmetry("y_plane")
    return [fem.Static(*planes, fem.Pressure("bore", p), increments=increments, tolerance=1e-12) for p in pressures]


@pytest.mark.parametrize("rule", ["perfect", "voce", "chaboche"])
@pytest.mark.parametrize("formulation", ["plane_strain", "plane_stress"])
def test_newton_converges_quadratically(rule, formulation):
    model = model_of(quarter_ring(100, 200, 25), metal(rule), formulation)
    *_, last = StaticAnalysis(model, ring_steps(180), "direct").increments()
    norms = [norm for norm in last.state.residuals if norm < 1e-2]
    assert last.state.points[0].state["equivalent_plastic_strain"].max() > 1e-3
    assert len(norms) >= 2
    assert all(after <= max(100 * before**2, 1e-12) for before, after in zip(norms[-3:], norms[-3:][1:], strict=False))


@pytest.mark.parametrize("rule", ["linear", "chaboche"])
def test_multigrid_agrees_with_the_direct_solver_and_is_reused(rule):
    steps, found = [fem.Static(fem.Fixed("left"), fem.Torque("right", 3e5), increments=6)], {}
    for method in ("direct", "multigrid"):
        analysis = StaticAnalysis(fem.Model(rod(), metal(rule)), steps, method)
        increments, solver = list(analysis.increments()), analysis.systems[steps[0]].solver
        assert solver.method == method
        assert solver.preconditioners < sum(len(each.state.residuals) - 1 for each in increments) / 2
        found[method] = increments[-1].state.displacement
    assert found["multigrid"] == pytest.approx(found["direct"], abs=1e-5 * found["direct"].max())


def test_nodal_stress_stays_within_yield():
    result = model_of(quarter_ring(100, 200, 40), metal()).solve(*ring_steps(170))
    assert result.peak("von_mises").value == pytest.approx(YIELD)


def test_a_clamped_bar_that_was_heated_keeps_a_residual_stress():
    mesh = block("quad8")
    held = (*mirrors(mesh), fem.Fixed("x1", "x"))
    model = model_of(mesh, metal(expansion=1e-5), "plane_stress")
    hot, cold = model.solve(fem.Static(*held, fem.Temperature(200)), fem.Static(*held)).history
    assert (hot.mean("stress_xx"), cold.mean("stress_xx")) == pytest.approx((-YIELD, 400 - YIELD))


def test_a_load_past_collapse_gives_the_last_load_and_keeps_its_steps():
    lines = []
    with (
        pytest.raises(fem.ConvergenceError, match=r"pressure (199\.\d|200\.?\d?) MPa on 'bore'") as caught,
        fem.show_progress(lines.append),
    ):
        model_of(quarter_ring(100, 200, 25), metal()).solve(*ring_steps(100, 250, increments=3))
    kept = caught.value.result
    assert (kept.step, kept.description["complete"]) == (2, False)
    assert 100 + 150 * kept.fraction == pytest.approx(2 / np.sqrt(3) * YIELD * np.log(2), rel=3e-3)
    assert any(all(word in line for word in ("Step 2 of 2", "pressure 150 MPa", "residual")) for line in lines)


def test_plain_quadrilaterals_lock_and_mixed_ones_do_not():
    mesh = from_grids([np.stack(np.meshgrid(np.linspace(0, 40, 41), np.linspace(0, 4, 9), indexing="ij"), -1)], "quad")
    mesh = mesh.named("wall", "edge", lambda x, y: x == 0).named("tip", "edge", lambda x, y: x == 40)
    step, rubber = fem.Static(fem.Fixed("wall"), fem.Moment("tip", 1)), fem.Elastic(1e3, 0.4999)
    plain, cured = (
        model_of(mesh, rubber, mixed=mixed).solve(step).peak("displacement_y").value for mixed in (False, None)
    )
    beam = 40**2 / 2 / (1e3 / 0.75 * 4**3 / 12)
    assert plain < 0.1 * beam
    assert cured == pytest.approx(beam, rel=0.03)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: fem.Plastic(200, 0.3, 250), "both are in MPa"),
        (lambda: fem.Plastic(YOUNG, 0.3, YIELD, 2000), "LinearHardening"),
        (lambda: fem.LinearHardening(-1), "softens"),
        (lambda: fem.TabulatedHardening([(0.1, 300), (0.05, 320)]), "Sort"),
        (lambda: fem.TabulatedHardening([(0.1, 300), (0.2, 280)]), "true stress"),
        (lambda: fem.TabulatedHardening([(250, 0.01), (300, 0.1)]), "plastic strain, stress"),
        (lambda: fem.TabulatedHardening([300, 0.1]), "pairs"),
        (lambda: fem.Plastic(YOUNG, 0.3, YIELD, fem.TabulatedHardening([(0, 300)])), "starts at 300"),
        (lambda: model_of(block("tetra"), metal()).solve(fem.Static(fem.Fixed("x0"))), "order=2"),
        (
            lambda: model_of(block("quad")).solve(fem.Static(fem.Fixed("x0"))).field("plastic_strain"),
            "Plastic material",
        ),
    ],
)
def test_bad_input_is_refused(make, message):
    with pytest.raises(fem.InputError, match=message):
        make()


def test_a_hardening_that_the_law_would_leave_out_is_refused():
    class Swift(fem.LinearHardening.__base__):
        job_type = None

    with pytest.raises(fem.InputError, match="does not know the hardening Swift"):
        fem.Plastic(2e5, 0.3, 250, Swift())


def test_a_law_that_creeps_without_a_creep_strain_is_refused():
    class Stateless(fem.Elastic):
        job_type, linear, viscous = None, False, True

    with pytest.raises(fem.InputError, match="Stateless is viscous"):
        fem.Model(rod(), Stateless(2e5, 0.3)).solve(fem.Static(fem.Fixed("left")))
