"""The linearisation of the contact law, node by node."""

import numpy as np
import pytest

from fem.contact.friction import ContactLaw, TrialState

COUNT = 200


def law_and_state(dim):
    """A law, and trial forces by which its nodes are open, sticking, slipping and tied."""
    generator = np.random.default_rng(dim)
    tied = np.arange(COUNT) % 10 == 0
    friction = generator.choice([0, 0.2, 1], COUNT)
    law = ContactLaw(generator.uniform(1, 5, COUNT), friction, tied, 1e7)
    trial_forces = generator.standard_normal((COUNT, dim))
    return law, trial_forces


@pytest.mark.parametrize("smoothing", [0.0, 0.3])
@pytest.mark.parametrize("dim", [2, 3])
def test_stiffness_is_the_derivative_of_the_law_at_a_solution(dim, smoothing):
    law, trial_forces = law_and_state(dim)

    def solution(trial_forces):
        forces = TrialState(law, trial_forces, 0 * trial_forces, smoothing).projected_forces
        return forces, (forces - trial_forces) / law.stiffness[:, None]

    forces, motion = solution(trial_forces)
    trial = TrialState(law, forces, motion, smoothing)
    assert trial.constraint_error < 1e-7
    assert trial.stuck.any()
    assert trial.sliding.any()
    assert not trial.closed.all()
    # One step from a solution to the motion of a near one must give that one's force, wherever the motion decides it.
    near_forces, near_motion = solution(trial_forces + 1e-6 * np.random.default_rng(0).standard_normal(forces.shape))
    linearisation = trial.linearised(0.0)
    row_forces = linearisation.stiffness * (linearisation.right @ (near_motion - motion).ravel())
    predicted = linearisation.forces - (row_forces @ linearisation.left).reshape(forces.shape)
    if smoothing:
        decided = ~law.tied
        assert np.abs(predicted - near_forces)[decided].max() < 1e-8
    else:  # at a closed node the pressure is a multiplier, so take friction's change at the same pressure
        change = near_forces - forces
        pressure_part = forces * (change[:, 0] / forces[:, 0].clip(1e-300))[:, None]
        assert np.abs(predicted - forces - change + pressure_part)[trial.sliding].max() < 1e-6
        assert not predicted[~trial.closed].any()


def test_a_slip_against_its_force_has_stiffness_and_one_with_it_has_none():
    law = ContactLaw(np.ones(2), np.full(2, 0.5), np.zeros(2, dtype=bool))
    forces = np.array([[2.0, 1.0], [2.0, 1.0]])
    linearisation = TrialState(law, forces, np.array([[0.0, -9.0], [0.0, 11.0]])).linearised(0.0)
    stiffness = (linearisation.left.T @ (linearisation.stiffness[:, None] * linearisation.right.toarray())).diagonal()
    assert stiffness[1] == pytest.approx(0, abs=1e-8)
    assert stiffness[3] == pytest.approx(0.2 / 0.8, rel=1e-3)
