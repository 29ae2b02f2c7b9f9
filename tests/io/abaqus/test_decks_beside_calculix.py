"""The same deck gives the same answer here and in CalculiX."""

import re
import shutil
import subprocess

import numpy as np
import pytest

from tests.decks import CLAMPED, SECTION, SLIDING, STEEL, bar, solved, step, two_bars

pytestmark = pytest.mark.skipif(not shutil.which("ccx"), reason="CalculiX is not installed")
BEAM = bar("C3D20R") + STEEL + SECTION
TIP, PULL = "*CLOAD\nBAR_X1, 2, 1.\n", "*DLOAD\nBAR_EEND, P4, {}\n"
WEIGHT, SPIN = "*DLOAD\nBAR, GRAV, 1e7, 0., -1., 0.\n", "*DLOAD\nBAR, CENTRIF, 1e8, 0., 0., 0., 0., 1., 0.\n"
WARM = "*INITIAL CONDITIONS, TYPE=TEMPERATURE\nBAR_ALL, 20.\n"
HEAT = "*TEMPERATURE\nBAR_Y1, 300.\nBAR_X1, 500.\n"
WAVE = "*AMPLITUDE, NAME=WAVE\n0., 0., 0.3, 1., 0.7, -1., 1., 0.5\n"
WAVE += "*AMPLITUDE, NAME=LONG, TIME=TOTAL TIME\n0., 0., 4., 2.\n"
MODES, BUCKLE = "*FREQUENCY\n4", "*BUCKLE\n2, 1e-6"
TURNED = "*ORIENTATION, NAME=O\n1., 1., 0.3, -1., 1., 0.\n" + SECTION.replace("\n", ", ORIENTATION=O\n")
WOOD = "*ELASTIC, TYPE=ENGINEERING CONSTANTS\n1e5, 2e4, 1e4, .3, .25, .2, 5e3, 4e3,\n3e3\n"
WOOD += "*EXPANSION, TYPE=ORTHO\n1e-6, 2e-5, 3e-5\n"
HOT = "*ELASTIC\n2e5, .3, 0.\n1e5, .35, 400.\n*EXPANSION, ZERO=-50.\n1e-5, 0.\n2e-5, 600.\n"
HARDENS = "*ELASTIC\n2e5, .3\n*PLASTIC{}\n200., 0.\n1200., .1\n"
CREEPS = "*ELASTIC\n2e5, .3\n*CREEP\n1e-11, 4., {}\n"
VISCO = "*VISCO, CETOL=1e-3\n0.002, 1., 1e-6, 0.002"


def made_of(properties, section=SECTION, element="C3D20R"):
    return bar(element) + "*MATERIAL, NAME=STEEL\n" + properties + section


def touching(behaviour="", options=""):
    pair = f"*CONTACT PAIR, INTERACTION=I, TYPE=SURFACE TO SURFACE{options}\nTIP_LOW, BAR_END\n"
    return pair + "*SURFACE INTERACTION, NAME=I\n*SURFACE BEHAVIOR, PRESSURE-OVERCLOSURE=LINEAR\n1e6\n" + behaviour


PUSH = "*BOUNDARY\nTIP_X1, 1, 1, -0.02\nTIP_X1, 2, 3\n"
SAME = {
    **{
        element: bar(element) + STEEL + SECTION + CLAMPED + WARM + step(TIP + WEIGHT + SPIN + HEAT)
        for element in ("C3D4", "C3D6", "C3D8", "C3D10", "C3D15", "C3D20", "C3D20R")
    },
    **{
        f"{element} modes": bar(element, (4, 2, 2)) + STEEL + SECTION + CLAMPED + step("", MODES)
        for element in ("C3D4", "C3D6", "C3D10", "C3D15", "C3D20")
    },
    **{
        element: bar(element, (4, 2)) + STEEL + SECTION + "0.01\n*BOUNDARY\nBAR_X0, 1, 2\n" + step(TIP + WEIGHT)
        for element in ("CPS3", "CPS4", "CPE3", "CPE4", "CPE6", "CPE8", "CPE8R")
    },
    "loads add, then are replaced": BEAM + CLAMPED + step(TIP + TIP + WEIGHT) + step(TIP + PULL.format(5)) + step(),
    "new loads": BEAM + CLAMPED + step(TIP + WEIGHT) + step("*DLOAD, OP=NEW\n*DSLOAD\nBAR_END, P, 50.\n"),
    "new supports": BEAM + CLAMPED + step(TIP) + step("*BOUNDARY, OP=NEW\nBAR_Y0, 1, 3\n"),
    "fixed": BEAM + CLAMPED + step(TIP) + step("*BOUNDARY, FIXED\nBAR_X1, 2, 2\n*CLOAD, OP=NEW\n"),
    "amplitudes": BEAM
    + CLAMPED
    + WAVE
    + step(TIP.replace("D\n", "D, AMPLITUDE=WAVE\n") + WEIGHT.replace("D\n", "D, AMPLITUDE=LONG\n"))
    + step(),
    "after modes": BEAM + CLAMPED + step(TIP) + step("", MODES) + step(WEIGHT),
    "after a perturbation": BEAM + CLAMPED + step(TIP) + step("", MODES, ", PERTURBATION") + step(WEIGHT),
    "weight after a perturbation": BEAM + CLAMPED + step(TIP + WEIGHT) + step("", MODES, ", PERTURBATION") + step(),
    "motion after modes": BEAM + CLAMPED + step("*BOUNDARY\nBAR_X1, 1, 1, .01") + step("", MODES) + step(WEIGHT),
    "fixed after modes": BEAM
    + CLAMPED
    + step(TIP)
    + step("*BOUNDARY, FIXED\nBAR_X1, 2, 2")
    + step("", MODES)
    + step(WEIGHT),
    "after buckling": BEAM + CLAMPED + step(TIP) + step(PULL.format(5), BUCKLE) + step(WEIGHT),
    "after preloaded buckling": BEAM
    + CLAMPED
    + step(TIP)
    + step(PULL.format(5), BUCKLE, ", PERTURBATION")
    + step(WEIGHT.replace("D\n", "D, OP=NEW\n")),
    "heated, then anew": BEAM + CLAMPED + WARM + step(HEAT) + step("*TEMPERATURE, OP=NEW\nBAR_Z1, 90.\n"),
    "transform": BEAM
    + CLAMPED
    + "*TRANSFORM, NSET=BAR_X1, TYPE=C\n0., -1., 0., 1., -1., 0.\n"
    + step(TIP + "*BOUNDARY\nBAR_X1, 1, 1, 1e-3\n"),
    "turned wood": made_of(WOOD, TURNED) + CLAMPED + WARM + step(TIP + HEAT),
    "hot steel": made_of(HOT) + CLAMPED + WARM + step(TIP + HEAT),
    "tie": two_bars("*TIE, NAME=T, POSITION TOLERANCE=0.05\nTIP_LOW, BAR_END\n", gap=0.01)
    + CLAMPED
    + step("*CLOAD\nTIP_X1, 2, 1.\n"),
    "tie of two orders": two_bars("*TIE, NAME=T\nTIP_LOW, BAR_END\n", "C3D20")
    + CLAMPED
    + step("*CLOAD\nTIP_X1, 2, 1.\n"),
    "hard contact": two_bars(touching().replace("LINEAR\n1e6", "HARD")) + SLIDING + step(PUSH),
    "hard contact with a slope": two_bars(touching().replace("LINEAR\n1e6", "HARD\n1e5")) + SLIDING + step(PUSH),
    "linear contact with no slope": two_bars(touching().replace("\n1e6", "")) + SLIDING + step(PUSH),
    "gap": two_bars(touching(), gap=0.01) + SLIDING + step(PUSH),
    "adjusted gap": two_bars(touching(options=", ADJUST=0.02"), gap=0.01) + SLIDING + step(PUSH),
    "clearance": two_bars(touching("*CLEARANCE, MASTER=BAR_END, SLAVE=TIP_LOW, VALUE=0.005\n")) + SLIDING + step(PUSH),
    "buckling": BEAM + CLAMPED + step(PULL.format(5), BUCKLE),
    "preloaded buckling": BEAM + CLAMPED + step(PULL.format(500)) + step(PULL.format(5), BUCKLE, ", PERTURBATION"),
    "buckling after NLGEOM": BEAM
    + CLAMPED
    + step(PULL.format(500), options=", NLGEOM")
    + step(PULL.format(5), BUCKLE, ", PERTURBATION"),
    "spinning modes": BEAM + CLAMPED + step(SPIN.replace("1e8", "1e10")) + step("", MODES, ", PERTURBATION"),
    # Within an increment CalculiX spins the shape at its start. It catches up in the second step.
    "a spin that follows the shape": BEAM
    + CLAMPED
    + step(SPIN.replace("1e8", "2e11"), "*STATIC\n.25, 1.", ", NLGEOM")
    + step("", "*STATIC\n.25, 1., , .25"),
    "modes after NLGEOM": BEAM
    + CLAMPED
    + step(PULL.format(900), options=", NLGEOM")
    + step("", MODES, ", PERTURBATION"),
    "modes with no preload": BEAM + CLAMPED + step(PULL.format(900)) + step("", MODES),
    **{
        f"cycled{rule}": made_of(HARDENS.format(rule))
        + SLIDING
        + WAVE
        + step(
            PULL.format(250).replace("D\n", "D, AMPLITUDE=WAVE\n"), "*STATIC\n0.01, 1., 1e-6, 0.01", ", NLGEOM, INC=999"
        )
        for rule in ("", ", HARDENING=KINEMATIC")
    },
    **{
        f"creep {power}": made_of(CREEPS.format(power), element="C3D8")
        + SLIDING
        + step(PULL.format(100))
        + step("", VISCO, ", INC=999")
        for power in (0.0, -0.5)
    },
    "sudden creep": made_of(CREEPS.format(0.0), element="C3D8") + SLIDING + step(PULL.format(100), VISCO, ", INC=999"),
}


def last_rows(text, title):
    """The first table after the last such title."""
    block = re.search(r"(^ +\d+ +-?\d.*\n)+", text.rsplit(title, 1)[1], re.M)[0]
    return np.array([line.split() for line in block.splitlines()], dtype=float)


@pytest.mark.parametrize("name", SAME)
def test_calculix_agrees(name, tmp_path):
    head, _, tail = SAME[name].rpartition("*END STEP")
    is_static = not re.search(r"\*(FREQUENCY|BUCKLE)", head.rpartition("*STEP")[2])
    outcome = solved(tmp_path, head + "*NODE PRINT, NSET=BAR_ALL, GLOBAL=YES\nU\n" * is_static + "*END STEP" + tail)
    subprocess.run(["ccx", "deck"], cwd=tmp_path, check=True)
    # CalculiX integrates flow, and finds the stress that a buckling load adds to a preload, in ways of its own.
    inexact = re.search(r"CREEP|PLASTIC|CONTACT|NLGEOM|PERTURBATION\n\*BUCKLE", head)
    text, tolerance = (tmp_path / "deck.dat").read_text(), 1e-2 if inexact else 1e-4
    if is_static:
        table, frame = last_rows(text, "displacements (vx"), outcome.result.frames[-1].data
        ours = frame["displacement"][[frame["node_id"].tolist().index(node) for node in table[:, 0]]]
        assert np.abs(ours - table[:, 1:]).max() <= tolerance * np.abs(table[:, 1:]).max()
    elif "*BUCKLE" in head:
        assert outcome.quantities["buckling_factors"].value == pytest.approx(
            last_rows(text, "B U C K")[:, 1], tolerance
        )
    else:
        theirs = last_rows(text, "E I G E N V A L U E   O U T")[:, 3]
        assert outcome.quantities["frequencies"].value == pytest.approx(theirs, tolerance)
