"""However a deck is typed it reads the same, and however it is damaged it ends in a clear error or in a model."""

import re
from contextlib import suppress

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import fem
from fem.io.meshes.fields import real
from tests.decks import CLAMPED, SECTION, STEEL, bar, solved, step

LOADS = "*CLOAD, AMPLITUDE=A\nBAR_X1, 2, 1.5\n"
LOADS += "*DLOAD\nBAR, GRAV, 1e7, 0., 0., 1.\nBAR_EEND, P4, 3.\n*TEMPERATURE\nBAR_Y1, 9."
DECK = bar("C3D20", (2, 1, 1)) + STEEL + SECTION + CLAMPED + "*AMPLITUDE, NAME=A\n0., 0., 2., 1.\n" + step(LOADS)


def retyped(line, dice):
    if line.startswith("*") and dice.random() < 0.3:
        line = line.replace(", ", ",\n", 1)
    elif not line.startswith("*"):
        line = re.sub(r"(?<=\d)e(?=-?\d)", lambda _: dice.choice("eEdD"), line).rstrip(",") + dice.choice(
            ["", ",", " , "]
        )
    line = re.sub(
        ", ?|=", lambda found: dice.choice(["", " ", "\t"]) + found[0].strip() + dice.choice(["", "  "]), line
    )
    line = "".join(dice.choice([letter.lower(), letter.upper()]) for letter in line)
    return dice.choice(["", "", " ", "\n", "** *STEP, a comment\n"]) + line


@given(
    st.randoms(use_true_random=True),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_case_spacing_endings_continuations_and_includes_change_nothing(tmp_path_factory, dice, ending, encoding):
    folder, lines = tmp_path_factory.mktemp("deck"), [retyped(line, dice) for line in DECK.splitlines()]
    start, stop = sorted(dice.sample(range(len(lines)), 2))
    main = [*lines[:start], "*Include, input=Inner part.inc", *lines[stop:]]
    for name, own in (("Inner part.inc", lines[start:stop]), ("typed.inp", main)):
        (folder / name).write_bytes("\n".join(own).replace("\n", ending).encode(encoding))
    expected, deck = solved(folder, DECK).result.field("displacement"), fem.Deck(folder / "typed.inp")
    assert np.array_equal(deck.model.solve(*deck.steps).field("displacement"), expected)


@settings(max_examples=300)
@given(st.randoms(use_true_random=True))
def test_damage_never_ends_in_a_traceback(tmp_path_factory, dice):
    path, words = tmp_path_factory.getbasetemp() / "damaged.inp", re.split("([,=\n])", DECK)
    for _ in range(dice.randint(1, 3)):
        at = dice.randrange(dice.choice([0, len(words) - 130]), len(words))
        words[at] = dice.choice(["", "0", "-1", "1e999", "9" * 30, "2.5", "*", '"', "é", "\n", dice.choice(words)])
    path.write_text("".join(words), encoding="utf-8")
    with suppress(fem.InputError):
        assert len(fem.Deck(path).node_ids) >= 20


@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(["e", "E", "d", "D", ""]))
def test_every_form_of_a_number_reads_back(value, letter):
    assert real(f"{value:.17e}".replace("e", letter), "") == value
