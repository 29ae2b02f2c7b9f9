"""Whose rules a deck is read by, what the run says of that, and how the user chooses."""

import json

import pytest

import fem
from fem.cli import main
from tests.decks import CLAMPED, SECTION, SLIDING, STEEL, bar, largest, read, sample, solved, step, two_bars, warned

BEAM = bar() + STEEL + SECTION + CLAMPED
TIP = "*CLOAD\nBAR_X1, 2, 1.\n"
PAIR = "*SURFACE INTERACTION, NAME=I\n{}*CONTACT PAIR, INTERACTION=I{}\nTIP_LOW, BAR_END\n"
LINEAR = "*SURFACE BEHAVIOR, PRESSURE-OVERCLOSURE=LINEAR\n1e6\n"
FACES = ", TYPE=SURFACE TO SURFACE"


def creeping(law):
    return BEAM.replace("*DENSITY", f"*CREEP, LAW={law}\n1e-11, 4., 0.\n*DENSITY") + step(TIP)


def touching(properties, options):
    return two_bars(PAIR.format(properties, options)) + CLAMPED + step(TIP)


CLUES = {
    "a named support": (BEAM + "*BOUNDARY\nBAR_Y0, ysymm\n" + step(TIP), "abaqus"),
    "field output": (BEAM + step(TIP + "*OUTPUT, FIELD"), "abaqus"),
    "history output": (BEAM + step(TIP + "*Output, history"), "abaqus"),
    "an eigensolver": (BEAM + step("", "*FREQUENCY, EIGENSOLVER=LANCZOS\n2"), "abaqus"),
    "a law of creep": (creeping("STRAIN"), "abaqus"),
    "a slip tolerance": (touching(LINEAR + "*FRICTION, SLIP TOLERANCE=.01\n.2\n", FACES), "abaqus"),
    "a main surface": (touching(LINEAR + "*CLEARANCE, MAIN=BAR_END, SECONDARY=TIP_LOW, VALUE=0\n", FACES), "abaqus"),
    "a pair of no type": (touching(LINEAR, ""), "abaqus"),
    "a pair with no behaviour": (touching("", FACES), "abaqus"),
    "a step's name": (BEAM + step(TIP, options=", NAME=A"), "abaqus"),
    "nothing": (BEAM + step(TIP), "calculix"),
    "a set called PINNED": (BEAM + "*NSET, NSET=PINNED\n1\n*BOUNDARY\nPINNED, 1\n" + step(TIP), "calculix"),
    "a name and a solver": (BEAM + step(TIP, "*STATIC, SOLVER=SPOOLES", ", NAME=A"), "calculix"),
    "a name and output in 3D": (BEAM + step(TIP + "*NODE FILE, OUTPUT=3D\nU", options=", NAME=A"), "calculix"),
    "a name and Norton's law": (creeping("NORTON").replace("*STEP", "*STEP, NAME=A"), "calculix"),
    "a name and mortar contact": (touching("", ", TYPE=MORTAR").replace("*STEP", "*STEP, NAME=A"), "calculix"),
    "what Abaqus would stop at": (BEAM + step(TIP + "*OUTPUT, FIELD", "*STATIC, SOLVER=PARDISO"), "calculix"),
}


@pytest.mark.parametrize("name", CLUES)
def test_a_deck_is_told_by_what_only_one_program_reads(name, tmp_path):
    text, dialect = CLUES[name]
    assert read(tmp_path, text).dialect == dialect


def test_a_deck_that_calculix_rejects_is_abaqus_s_with_or_without_a_step_s_name(tmp_path):
    unnamed, named = (solved(tmp_path, sample(name)) for name in ("encastre", "encastre-named"))
    assert largest(unnamed, 2) == largest(named, 2) == pytest.approx(0.06200, rel=1e-3)
    assert any("Abaqus's rules: it has ENCASTRE on line" in note for note in unnamed.notes)
    assert not warned(unnamed, "--dialect")


@pytest.mark.parametrize("name", ["encastre-contact", "encastre-contact-named"])
def test_abaqus_s_hard_contact_is_exact(name, tmp_path):
    assert solved(tmp_path, sample(name)).quantities["peak_contact_pressure"].value == pytest.approx(2e11 * 2e-5 / 0.04)


def test_a_guess_that_bears_on_the_answer_is_told_and_can_be_overridden(tmp_path):
    unnamed, named = (solved(tmp_path, sample(name)) for name in ("step-unnamed", "step-named"))
    chosen = solved(tmp_path, sample("step-named"), "calculix")
    for outcome in (unnamed, chosen):  # as CalculiX 2.20 gives for both
        assert outcome.quantities["peak_displacement"].value == pytest.approx(0.1237, rel=1e-3)
    assert warned(unnamed, "--dialect abaqus") and any("nothing in it tells" in note for note in unnamed.notes)
    assert warned(named, "--dialect calculix") and any("weak" in note for note in named.notes)
    assert not warned(chosen, "--dialect")
    assert (
        largest(solved(tmp_path, sample("step-unnamed"), "Abaqus"), 1) == largest(named, 1) > 1.5 * largest(chosen, 1)
    )


def test_a_guess_that_does_not_bear_on_the_answer_gives_no_warning(tmp_path):
    text = bar("C3D20", (2, 1, 1)) + STEEL + SECTION + CLAMPED + step(TIP)
    guessed = solved(tmp_path, text)
    assert not warned(guessed, "--dialect")
    assert largest(guessed, 1) == largest(solved(tmp_path, text, "abaqus"), 1)


def test_clues_that_contradict_each_other_are_both_named(tmp_path):
    outcome = solved(tmp_path, BEAM + "*BOUNDARY\nBAR_X0, PINNED\n" + step(TIP, "*STATIC, SOLVER=SPOOLES"))
    assert any("PINNED" in note and "SOLVER" in note for note in outcome.notes)
    assert warned(outcome, "--dialect calculix")


def test_an_unknown_dialect_is_refused(tmp_path):
    with pytest.raises(fem.InputError, match="ansys"):
        read(tmp_path, BEAM + step(TIP), "ansys")


@pytest.mark.parametrize(("strength", "status"), [(600, 0), (60, 1)])
def test_a_whole_or_partial_result_keeps_the_dialect_and_the_steps_names(strength, status, tmp_path, capsys):
    text = (bar() + STEEL + SECTION + SLIDING).replace("*DENSITY", f"*PLASTIC\n{strength}., 0.\n*DENSITY")
    text += step("", "*FREQUENCY\n1", ', NAME="First modes"') + step("*DSLOAD\nBAR_END, P, -10.", "*STATIC\n1.")
    (tmp_path / "d.inp").write_text(text + step("*DSLOAD\nBAR_END, P, -100.", "*STATIC\n1.", ", NAME=Pull"))
    assert main(["solve", str(tmp_path / "d.inp"), "--no-report", "--out", str(tmp_path / "out")]) == status
    model = json.loads((tmp_path / "out/result.json").read_text())["model"]
    assert (model["dialect"], model["step_names"]) == ("abaqus", ["First modes", "", "Pull"])
    assert {frame.step for frame in fem.Result.load(tmp_path / "out").frames} == {2, 3}
    assert "read by Abaqus's rules" in "".join(capsys.readouterr())
