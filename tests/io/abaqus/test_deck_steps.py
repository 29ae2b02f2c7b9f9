"""What a deck's steps ask for, and what each leaves to the next."""

import numpy as np
import pytest

import fem
from tests.decks import SECTION, SLIDING, STEEL, bar, largest, read, sample, solved, step, warned

BEAM = bar() + STEEL + SECTION + SLIDING
PULL = "*DSLOAD\nBAR_END, P, -100.\n"
WEIGHT = "*DLOAD\nBAR, GRAV, 1e7, 1., 0., 0.\n"
HEAT = "*TEMPERATURE\nBAR_ALL, 1000.\n"
MODES = "*FREQUENCY\n1"
LIGHTER = BEAM.replace("8e-9", "8e-9, 0.\n7e-9, 1000.")


def values(folder, text, name):
    return solved(folder, text).quantities[name].value


@pytest.mark.parametrize(
    ("card", "modes"),
    [
        ("LANCZOS\n2, 50., 500.", [2, 3]),
        ("LANCZOS\n, 11., 100.", [1, 2]),
        ("SUBSPACE\n4, 50., 8, 30", [0, 1]),
        ("SUBSPACE\n4, 5.", [0]),
    ],
)
def test_abaqus_s_range_of_buckling_factors(card, modes, tmp_path):
    lowest = values(tmp_path, sample("buckle-range-plain"), "buckling_factors")
    assert lowest == pytest.approx([10.56, 12.08, 96.34, 109.7], rel=1e-3)
    outcome = solved(tmp_path, sample("buckle-range").replace("LANCZOS\n2, 50., 500.", card))
    assert outcome.quantities["buckling_factors"].value == pytest.approx(lowest[modes])
    assert [frame.time for frame in outcome.result.frames] == pytest.approx(lowest[modes])
    assert warned(outcome, "There are lower ones") == (modes[0] > 0)


@pytest.mark.parametrize(
    ("card", "modes"),
    [
        ("SUBSPACE\n3, 2000., , 8, 30", [0, 1, 2]),
        ("SUBSPACE\n3, 1000., -5.", [0, 1]),
        ("AMS\n, 270., 1700., 5.", [1, 2]),
    ],
)
def test_each_eigensolver_has_its_own_data_line(card, modes, tmp_path):
    lowest = values(tmp_path, sample("frequency-subspace-plain"), "frequencies")
    assert lowest == pytest.approx([267.10, 285.91, 1689.4], rel=1e-4)
    text = sample("frequency-subspace").replace("SUBSPACE\n3, 2000., , 8, 30", card)
    assert values(tmp_path, text, "frequencies") == pytest.approx(lowest[modes])


def test_calculix_s_frequency_step_takes_prescribed_motions_back_to_zero(tmp_path):
    outcome = solved(tmp_path, sample("motion-after-frequency"))
    assert largest(outcome) == pytest.approx(0.0025) and warned(outcome, "give it again")
    assert largest(solved(tmp_path, sample("motion-after-frequency"), "abaqus")) == pytest.approx(0.05)


def test_calculix_keeps_a_pressure_past_a_perturbation(tmp_path):
    outcome = solved(tmp_path, sample("pressure-after-perturbation"))
    assert largest(outcome) == pytest.approx(0.055) and warned(outcome, "keeps the pressures")


def test_abaqus_s_perturbation_takes_no_time(tmp_path):
    outcome = solved(tmp_path, sample("time-after-perturbation"))
    assert largest(outcome) == pytest.approx(0.02)
    assert [frame.time for frame in outcome.result.frames] == [0, 1]


def test_a_load_that_meets_an_earlier_one_by_another_name_is_refused_in_abaqus(tmp_path):
    text = sample("later-load-on-another-surface")
    with pytest.raises(fem.InputError, match="another set, surface or number"):
        read(tmp_path, text)
    for same in (text.replace("AGAIN, P", "SR, P"), text.replace("*DSLOAD\nAGAIN", "*DSLOAD, OP=NEW\nAGAIN")):
        assert largest(solved(tmp_path, same)) == pytest.approx(0.01)
    assert largest(solved(tmp_path, text, "calculix")) == pytest.approx(0.01)


def test_loads_on_sets_that_overlap_may_be_given_again_together(tmp_path):
    both = "*CLOAD\nBAR_X1, 1, {0}\nBAR_Y1, 1, {0}\n"
    once = largest(solved(tmp_path, BEAM + step(both.format(2.0)), "abaqus"))
    twice = BEAM + step(both.format(1.0)) + step(both.format(2.0))
    assert largest(solved(tmp_path, twice, "abaqus")) == pytest.approx(once)
    with pytest.raises(fem.InputError, match="another set"):
        read(tmp_path, twice + step("*CLOAD\nBAR_Y1, 1, 3."), "abaqus")


SCALED = "*AMPLITUDE, NAME=A\n0., 0., 1., .5\n"
PRESS = "*CLOAD, AMPLITUDE=A\nBAR_X1, 1, -1.\n"
WARM = "*INITIAL CONDITIONS, TYPE=TEMPERATURE\nBAR_ALL, 20.\n"
REFUSED = {
    "NLGEOM lapses": ("calculix", BEAM + step(options=", NLGEOM") + step("", MODES) + step(), "turns it off"),
    "an amplitude in buckling": ("calculix", BEAM + SCALED + step(PRESS, "*BUCKLE\n1"), "no time"),
    "an amplitude in a perturbation": ("abaqus", BEAM + SCALED + step(PRESS, options=", PERTURBATION"), "no time"),
    "a perturbation's load, two steps on": (
        "calculix",
        BEAM + step(PULL, "*BUCKLE\n1", ", PERTURBATION") + step("", MODES) + step(),
        "inherits loads",
    ),
    "a perturbed temperature": ("abaqus", BEAM + WARM + step(HEAT, "*BUCKLE\n1"), "a change or a total"),
    "a hot part's weight": ("calculix", sample("density-by-temperature"), "DENSITY changes"),
    "a hot part's modes": ("calculix", LIGHTER + step(HEAT) + step("", MODES, ", PERTURBATION"), "DENSITY changes"),
    "no density": ("calculix", BEAM.replace("*DENSITY\n8e-9\n", "") + step(WEIGHT), "'STEEL' has no \\*DENSITY"),
    "modes with no mass": ("calculix", BEAM.replace("8e-9", "0.") + step("", MODES), "'STEEL' has the density 0"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_the_deck_s_program_would_do_otherwise_is_refused(name, tmp_path):
    dialect, text, words = REFUSED[name]
    with pytest.raises(fem.InputError, match=rf"line \d+: .*{words}"):
        read(tmp_path, text, dialect)


def test_a_density_by_temperature_is_taken_where_it_is_known(tmp_path):
    weight = 8e-9 * 1e7 * 4
    for dialect, steps in (("abaqus", step(WEIGHT + HEAT)), ("calculix", step(WEIGHT))):
        assert solved(tmp_path, LIGHTER + steps, dialect).result.reaction("BAR_X0").force[0] == pytest.approx(-weight)
    assert len(read(tmp_path, LIGHTER + step("", MODES) + step(HEAT)).steps) == 1


def test_gravity_acts_on_the_materials_that_have_mass(tmp_path):
    foam = "*MATERIAL, NAME=FOAM\n*ELASTIC\n10., .3\n*DENSITY\n0.\n*SOLID SECTION, ELSET=BAR_EEND, MATERIAL=FOAM\n"
    result = solved(tmp_path, BEAM + foam + step(WEIGHT)).result
    assert result.reaction("BAR_X0").force[0] == pytest.approx(-8e-9 * 1e7 * 3)


def test_mortar_contact_with_no_behaviour_is_truly_hard(tmp_path):
    outcome = solved(tmp_path, sample("mortar"))
    assert outcome.quantities["peak_contact_pressure"].value == pytest.approx(1e8)
    assert outcome.result.contact("SL2 on SR").gap == pytest.approx(0, abs=1e-12)
    assert not warned(outcome, "springs")


@pytest.mark.parametrize("name", ["stick-slope", "stick-slope-given"])
def test_the_stick_slope_is_by_default_half_the_first_modulus(name, tmp_path):
    assert warned(solved(tmp_path, sample(name)), "stick slope of 1e+11")


def test_sticking_is_doubted_in_every_increment_and_not_only_the_last(tmp_path):
    back = step("*BOUNDARY\nRIGHT2, 2, 2, 0.")
    outcome = solved(tmp_path, sample("stick-slope").replace("0.1, 1.", "1., 1.") + back)
    assert outcome.result.contact("SL2 on SR").shear.max() < 1
    assert warned(outcome, "sticks rigidly") and warned(outcome, "in step 2")


@pytest.mark.parametrize(("tolerance", "matters"), [(0.005, True), (1e-7, False)])
def test_abaqus_s_slip_tolerance_is_read(tolerance, matters, tmp_path):
    text = sample("stick-slope").replace("0.1, 1.", "1., 1.")
    text = text.replace("*FRICTION", f"*FRICTION, SLIP TOLERANCE={tolerance}")
    assert warned(solved(tmp_path, text, "abaqus"), "slip tolerance") == matters


def test_the_width_of_plane_contact_must_be_the_thickness_where_it_matters(tmp_path):
    bars = bar("CPE4") + bar("CPE4", origin=(4, 0), name="TIP", first=101) + STEEL
    sections = SECTION + "2.\n" + SECTION.replace("BAR", "TIP") + "2.\n"
    pair = "*CONTACT PAIR, INTERACTION=I\nTIP_LOW, BAR_END\n*SURFACE INTERACTION, NAME=I\n{}\n"
    text = bars + sections + pair + "*SURFACE BEHAVIOR, PRESSURE-OVERCLOSURE=LINEAR\n1e6\n" + step()
    assert np.unique(read(tmp_path, text.format("2.,")).node_ids).size == 30
    with pytest.raises(fem.InputError, match="not the slave's thickness"):
        read(tmp_path, text.format("1.,"))


def amplitude(name, pairs):
    return f"*AMPLITUDE, NAME={name}\n" + "".join(f"{time}, {value}\n" for time, value in pairs)


def pressed(name, surface="BAR_END"):
    return f"*DSLOAD, AMPLITUDE={name}\n{surface}, P, -100.\n"


@pytest.mark.parametrize(
    ("pairs", "peak", "times"),
    [
        ([(0, 0), (0.5, 5), (1, 0)], 500, [0.5, 1]),
        ([(0, 0), (0.2, 1), (0.4, -3), (0.6, 2), (1, 1)], 300, [0.4, 0.6, 1]),
        ([(0, 4), (1, 1)], 400, [0, 1]),
        ([(0, 0), (0.5, 0.8), (1, 1)], 100, [1]),
        ([(time, 2 * np.sin(200 * np.pi * time)) for time in np.linspace(0, 1, 4001)], 200, None),
    ],
)
def test_a_linear_step_is_solved_at_the_extremes_of_its_amplitude(pairs, peak, times, tmp_path):
    outcome = solved(tmp_path, BEAM + amplitude("A", pairs) + step(pressed("A")))
    assert outcome.quantities["peak_von_mises"].value == pytest.approx(peak)
    assert outcome.result.peak().value == pytest.approx(100 * abs(pairs[-1][1]), abs=1e-6)
    solved_at = [frame.time for frame in outcome.result.frames]
    assert solved_at == pytest.approx(times) if times else len(solved_at) == 3


def test_two_loads_of_a_linear_step_govern_where_neither_is_largest(tmp_path):
    amplitudes = amplitude("A", [(0, 0), (0.25, 1), (0.5, 0.8), (0.75, 0), (1, 0)])
    amplitudes += amplitude("B", [(0, 0), (0.25, 0), (0.5, 0.8), (0.75, 1), (1, 0)])
    loads = pressed("A") + "*BOUNDARY, AMPLITUDE=B\nBAR_Y1, 2, 2, -0.0005\n"
    outcome = solved(tmp_path, BEAM + amplitudes + step(loads))
    along, across = 80, 0.3 * 80 - 0.8 * 200e3 * 0.0005
    assert outcome.quantities["peak_von_mises"].value == pytest.approx(np.sqrt(along**2 - along * across + across**2))


def test_a_spin_about_another_axis_says_that_calculix_drops_it(tmp_path):
    first, second = (step(f"*DLOAD\nBAR, CENTRIF, 1e6, 0, 0, 0, {axis}\n") for axis in ("0, 0, 1", "0, 1, 0"))
    assert warned(solved(tmp_path, BEAM + first + second, "calculix"), "drops the new one")
    assert not warned(solved(tmp_path, BEAM + first + first, "calculix"), "drops the new one")
