"""The keywords and options that partfem reads, and where each may stand. All others are refused.

To be listed here is not enough: an option or a field that nothing reads is refused once the model is built.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from difflib import get_close_matches

from fem.io.meshes.cards import Card
from fem.io.meshes.fields import PlacedError, key_of, need

_SCALED = "OP AMPLITUDE TIMEDELAY"
_MESH = {
    "NODE": "NSET SYSTEM", "ELEMENT": "TYPE ELSET", "NSET": "NSET GENERATE INSTANCE INTERNAL UNSORTED",
    "ELSET": "ELSET GENERATE INSTANCE INTERNAL UNSORTED", "SURFACE": "NAME TYPE INTERNAL COMBINE CROP", "PART": "NAME",
    "ENDPART": "", "ASSEMBLY": "NAME", "ENDASSEMBLY": "", "INSTANCE": "NAME PART", "ENDINSTANCE": "", "SYSTEM": "",
}  # fmt: skip
_MODEL = {
    "HEADING": "", "MATERIAL": "NAME", "SOLIDSECTION": "ELSET MATERIAL ORIENTATION OFFSET",
    "ORIENTATION": "NAME SYSTEM DEFINITION", "TRANSFORM": "NSET TYPE", "EQUATION": "",
    "TIE": "NAME POSITIONTOLERANCE ADJUST TYPE", "CONTACTPAIR": "INTERACTION TYPE SMALLSLIDING ADJUST",
    "SURFACEINTERACTION": "NAME", "CLEARANCE": "MASTER SLAVE MAIN SECONDARY VALUE", "INITIALCONDITIONS": "TYPE",
}  # fmt: skip
_PROPERTIES = {
    "MATERIAL": {"ELASTIC": "TYPE", "PLASTIC": "HARDENING", "CREEP": "LAW", "DENSITY": "", "EXPANSION": "TYPE ZERO"},
    "SURFACEINTERACTION": {"SURFACEBEHAVIOR": "PRESSURE-OVERCLOSURE", "FRICTION": "SLIPTOLERANCE"},
}
_PROCEDURES = {
    "STATIC": "DIRECT", "VISCO": "DIRECT", "BUCKLE": "SOLVER EIGENSOLVER", "FREQUENCY": "SOLVER EIGENSOLVER",
}  # fmt: skip
_LOADS = {
    "BOUNDARY": f"{_SCALED} FIXED TYPE LOADCASE",
    **dict.fromkeys(("CLOAD", "DLOAD", "DSLOAD", "TEMPERATURE"), _SCALED),
}
_OPTIONS = {
    **_MESH, **_MODEL, **_PROPERTIES["MATERIAL"], **_PROPERTIES["SURFACEINTERACTION"], **_PROCEDURES, **_LOADS,
    "STEP": "NAME NLGEOM PERTURBATION AMPLITUDE", "ENDSTEP": "",
    "AMPLITUDE": "NAME TIME DEFINITION VALUE SHIFTX SHIFTY SCALEX SCALEY",
}  # fmt: skip
_NAMED = ("MATERIAL", "SURFACEINTERACTION", "AMPLITUDE", "ORIENTATION", "TIE", "STEP")
_NAMELESS = ("TIE", "STEP")  # these may go without a name
_OF_AN_INSTANCE = ("ORIENTATION", "TIE")
_WITHOUT_DATA = ("MATERIAL", "ENDSTEP", "CLEARANCE", "ASSEMBLY", "ENDASSEMBLY", "ENDPART", "ENDINSTANCE")


def screen(cards: Sequence[Card]) -> None:
    """Refuse the first keyword or option that partfem lacks, unless it was passed over."""
    for card in cards:
        if card.idle:
            continue
        if card.keyword not in _OPTIONS:
            near = get_close_matches(card.keyword, _OPTIONS, n=1, cutoff=0.85)
            remedy = f"Did you mean *{near[0]}?" if near else "Remove it if it does not matter, or use another solver."
            raise PlacedError(f"{card.place}: partfem has no {card.title}, which may change the answer. {remedy}")
        known = _OPTIONS[card.keyword].split()
        for option in card.unread_options():
            need(
                option in known,
                card.place,
                f"partfem has no {card.title} with {option[:40]}, which may change the answer. It reads "
                f"{', '.join(known) or 'no options'} there.",
            )
        if card.keyword in _WITHOUT_DATA and (rows := card.rows()):
            raise PlacedError(f"{rows[0].place}: {card.title} takes no data. Is a keyword missing?")


def _refuse_repeated_names(cards: Sequence[Card]) -> None:
    """Both programs add to a set whose name comes again. Of any other name, one definition would be lost."""
    first: dict[tuple[str, str], Card] = {}
    for card in cards:
        if card.keyword not in _NAMED or not (name := card.word("NAME", "" if card.keyword in _NAMELESS else None)):
            continue
        scope = key_of(card.scope) if card.keyword in _OF_AN_INSTANCE else ""
        other = first.setdefault((card.keyword, scope + name), card)
        need(other is card, card.place, f"another {card.title} has this name, on {other.place}. Rename it.")


@dataclass
class StepCards:
    opening: Card
    procedure: Card
    loads: list[Card] = field(default_factory=list)

    @property
    def name(self) -> str:
        return self.opening.options.get("NAME", "")


def is_static(step: StepCards) -> bool:
    return step.procedure.keyword in ("STATIC", "VISCO")


def is_perturbation(step: StepCards, abaqus: bool) -> bool:
    """In Abaqus every eigenvalue step is one."""
    return step.opening.flag("PERTURBATION") or (abaqus and not is_static(step))


class Outline:
    """`model` has the cards before the first step, and amplitudes, by keyword. `properties` has the cards under each
    material and interaction, by its keyword and name."""

    def __init__(self, cards: Sequence[Card]) -> None:
        self.model: dict[str, list[Card]] = defaultdict(list)
        self.properties: dict[tuple[str, str], dict[str, Card]] = {}
        self.steps: list[StepCards] = []
        _refuse_repeated_names(cards)
        owner = ("", "")
        step = None
        for card in cards:
            word = card.keyword
            place = card.place
            if word == "AMPLITUDE":
                self.model[word].append(card)
            elif card.idle and word not in _NAMED and not step:  # it stands under a definition that nothing uses
                self.properties.get(owner, {}).setdefault(word, card)
            elif step:
                step = self._within(step, card)
            elif word == "STEP":
                step = StepCards(card, card)
            elif word in _PROPERTIES.get(owner[0], ()) and not self.steps:
                need(word not in self.properties[owner], place, f"{card.title} is given twice. Give it once.")
                self.properties[owner][word] = card
            else:
                need(
                    (word in _MODEL or word == "BOUNDARY") and not self.steps,
                    place,
                    f"{card.title} cannot stand here. Put it before the first step, in a step or under its owner.",
                )
                self.model[word].append(card)
                if word in _PROPERTIES:
                    owner = word, card.word("NAME")
                    self.properties[owner] = {word: card}
        if step:
            raise PlacedError(f"{step.opening.place}: this *STEP has no *END STEP. The file may be cut short.")

    def _within(self, step: StepCards, card: Card) -> StepCards | None:
        """The step, unless this card ends it."""
        begun = step.procedure is not step.opening
        if card.keyword == "ENDSTEP":
            need(begun, step.opening.place, "this step lacks *STATIC, *VISCO, *FREQUENCY or *BUCKLE. Give one.")
            self.steps.append(step)
            return None
        if card.keyword in _PROCEDURES:
            need(not begun, card.place, "a step has one procedure. Put *END STEP and *STEP before this line.")
            step.procedure = card
        else:
            need(card.keyword in _LOADS, card.place, f"partfem reads no {card.title} within a step. Move it before.")
            step.loads.append(card)
        return step
