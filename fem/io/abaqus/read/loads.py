"""Enters the cards of a step in the ledgers of supports, loads and temperatures."""

import re
from collections.abc import Sequence
from copy import copy, deepcopy
from typing import NamedTuple

import numpy as np

from fem.core.arrays import Flags, Floats, Ints, distinct
from fem.io.abaqus.read.amplitudes import Amplitude, Ledger
from fem.io.abaqus.read.body import Body, Listed
from fem.io.abaqus.read.keywords import Outline
from fem.io.meshes.cards import Card
from fem.io.meshes.fields import PlacedError, Row, need
from fem.io.meshes.inventory import Group
from fem.mesh.mesh import Region

_NAMED_SUPPORTS = {
    "ENCASTRE": (1, 2, 3), "PINNED": (1, 2, 3), "XSYMM": (1,), "YSYMM": (2,), "ZSYMM": (3,), "XASYMM": (2, 3),
    "YASYMM": (1, 3), "ZASYMM": (1, 2),
}  # fmt: skip
_MOST_BODY_LOADS = 1000


class BodyLoad(NamedTuple):
    """Gravity along `axis`, or spin about it through `origin`."""

    label: str
    region: str | None
    axis: tuple[float, ...]
    origin: tuple[float, ...]
    place: str


def _refuse(bad: np.ndarray, rows: Sequence[Row], source: Ints, message: str) -> None:
    if bad.any():
        raise PlacedError(f"{rows[source[bad.argmax()]].place}: {message}")


def _temperatures(body: Body, card: Card) -> tuple[Ints, Floats]:
    rows = card.rows()
    listed = body.listed("node", card, rows)
    values = np.array([row.reals(1, start=1)[0] for row in rows])
    return listed.members[listed.members >= 0], values[listed.rows][listed.members >= 0]


def initial_temperatures(body: Body, cards: Sequence[Card]) -> Floats:
    found = np.zeros(len(body.mesh.points))
    for card in cards:
        card.word("TYPE")
        card.choice("TYPE", "TEMPERATURE")
        nodes, values = _temperatures(body, card)
        found[nodes] = values
    return found


class Loads:
    """`ledgers` by keyword, and "BODY" for `body_loads`. A ledger's owners count `groups`, where 0 stands for none.

    `fixed` marks the supports that stay where the step found them. `bound` marks the unknowns that can take a load.
    """

    def __init__(self, body: Body, outline: Outline, initial: Floats, bound: np.ndarray) -> None:
        self.body = body
        self.initial = initial
        self._bound = bound
        self._amplitudes = {card.word("NAME"): card for card in outline.model["AMPLITUDE"]}
        self.groups: list[Group | None] = [None]
        self._numbers: dict[int, int] = {id(None): 0}
        self.body_loads: list[BodyLoad] = []
        self.fixed = np.zeros(body.mesh.points.size, dtype=bool)
        used = {card.keyword for step in outline.steps for card in step.loads}
        body.dialect.differs(
            "whether *DLOAD and *DSLOAD replace each other", {"DLOAD", "DSLOAD"} <= used and len(outline.steps) > 1
        )
        sides = 8 * body.mesh.cell_count
        self.ledgers = {
            "BOUNDARY": Ledger(np.zeros(len(self.fixed)), adds=False),
            "CLOAD": Ledger(np.zeros(len(self.fixed) * ("CLOAD" in used)), adds=True),
            "DLOAD": Ledger(np.zeros(sides * bool(used & {"DLOAD", "DSLOAD"})), adds=True),
            "DSLOAD": Ledger(np.zeros(sides * ("DSLOAD" in used and body.abaqus)), adds=True),
            "BODY": Ledger(np.zeros(_MOST_BODY_LOADS), adds=True),
            "TEMPERATURE": Ledger(initial, adds=False),
        }
        self.enter(outline.model["BOUNDARY"])
        self.ledgers["BOUNDARY"].settle()

    def aside(self) -> "Loads":
        """A copy, for a step that leaves no trace."""
        other = copy(self)
        other.ledgers = deepcopy(self.ledgers)
        other.fixed = self.fixed.copy()
        return other

    def unload(self, *names: str) -> None:
        """Take away the loads of those ledgers, or of all."""
        for name in names or set(self.ledgers) - {"BOUNDARY"}:
            self.ledgers[name].clear()

    def zero_motions(self) -> Flags:
        """Set every support's value to zero, and mark those that had another."""
        moved = (self.ledgers["BOUNDARY"].values != 0) | self.fixed
        self.ledgers["BOUNDARY"].values[:] = 0.0
        self.fixed[:] = False
        return moved

    @property
    def heated(self) -> bool:
        return not np.array_equal(self.ledgers["TEMPERATURE"].start, self.initial)

    def _ledger_name(self, card: Card) -> str:
        return "DLOAD" if card.keyword == "DSLOAD" and not self.body.abaqus else card.keyword

    def enter(self, cards: Sequence[Card]) -> None:
        seen = set[str]()
        renewed = set[str]()
        second = [card for card in cards if card.choice("LOADCASE", "1", "2") == "2"]
        if second:  # Abaqus names the supports of a buckling step once for its load, and again for its modes
            first = [card for card in cards if card.keyword == "BOUNDARY" and card not in second]
            one, other = ({tuple(row.fields) for card in own for row in card.rows()} for own in (first, second))
            need(one == other, second[0].place, "partfem holds the modes as it holds the load. Give both cases alike.")
        for card in cards:
            kind = self._ledger_name(card)
            if card.choice("OP", "MOD", "NEW") == "NEW" and kind not in renewed:
                if kind in seen:
                    self.body.notes.append(
                        f"OP=NEW on {card.place} does nothing: it counts on a step's first {card.title}."
                    )
                else:
                    self.ledgers[kind].clear()
                    self.ledgers["BODY"].clear(kind == "DLOAD")
                    renewed.add(kind)
            seen.add(kind)
            readers = {"BOUNDARY": self._supports, "CLOAD": self._forces, "TEMPERATURE": self._heat}
            readers.get(kind, self._spread)(card, self.ledgers[kind], self.amplitude(card))
        for name in ("CLOAD", "DLOAD", "DSLOAD"):
            if len(self.ledgers[name].displaced()):
                self._meets_earlier_load(next(card for card in cards if self._ledger_name(card) == name))

    def _meets_earlier_load(self, card: Card) -> None:
        """CalculiX knows a load by its node or face. Abaqus may know it by the name of its set, and add the two."""
        self.body.dialect.differs("a load that meets an earlier one under another name")
        need(
            not self.body.abaqus,
            card.place,
            f"a {card.title} of this step acts where one of an earlier step does, which came by another set, surface "
            "or number. Abaqus may add the two, and CalculiX replaces the first. Use the same name, or give OP=NEW "
            f"and all the loads that are to act. {self.body.dialect.other}",
        )

    def amplitude(self, card: Card) -> Amplitude | None:
        if "AMPLITUDE" not in card.options:
            need("TIMEDELAY" not in card.options, card.place, "TIME DELAY needs an AMPLITUDE. Name one.")
            return None
        name = card.word("AMPLITUDE")
        need(name in self._amplitudes, card.place, f"the amplitude {name!r} is not defined. Define it.")
        if not self.body.abaqus and {"SCALEX", "SCALEY"} & set(self._amplitudes[name].options):
            self.body.notes.append(f"The amplitude {name!r} is scaled as Abaqus does. CalculiX 2.20 ignores its scale.")
        return Amplitude.of(self._amplitudes[name], card.real("TIMEDELAY", 0.0))

    def _owner(self, group: Group | None) -> int:
        if id(group) not in self._numbers:
            self._numbers[id(group)] = len(self.groups)
            self.groups.append(group)
        return self._numbers[id(group)]

    def _listed(self, kind: str, card: Card, rows: Sequence[Row]) -> tuple[Listed, Ints]:
        """With each member's owner."""
        listed = self.body.listed(kind, card, rows)
        for group in {id(group): group for group in listed.groups if group and card.keyword != "BOUNDARY"}.values():
            repeats = len(distinct(group.members)) < len(group.members)
            self.body.dialect.differs("a member that a loaded set lists twice", repeats)
            if repeats and not self.body.abaqus:
                self.body.notes.append(f"The set {group.name!r} lists some members twice, so they are loaded twice.")
        return listed, np.array([self._owner(group) for group in listed.groups], dtype=int)[listed.rows]

    def _supports(self, card: Card, ledger: Ledger, amplitude: Amplitude | None) -> None:
        card.choice("TYPE", "DISPLACEMENT")
        rows = []
        components = []
        values = []
        dim = self.body.dim
        for row in card.rows():
            row.at_most(2 if row.word(1) in _NAMED_SUPPORTS else 4)
            span: Sequence[int] = _NAMED_SUPPORTS.get(row.word(1)) or range(
                row.whole(1), (row.whole(2, 0) or row.whole(1)) + 1
            )
            value = row.real(3, 0.0)
            need(
                len(span) and span[0] >= 1 and span[-1] <= (dim if value else 6),
                row.place,
                f"the nodes of this model move in the directions 1 to {dim} only. Correct the range.",
            )
            if span[0] > dim:
                row.word(0)
                row.pass_over("the model's nodes have none of these degrees of freedom")
            for component in (component for component in span if component <= dim):
                rows.append(row)
                components.append(component - 1)
                values.append(value)
        listed, owners = self._listed("node", card, rows)
        keys = dim * listed.members + np.array(components, dtype=int)[listed.rows]
        kept = listed.members >= 0
        kept[kept] = self._bound[keys[kept]]
        ledger.add(keys[kept], np.array(values)[listed.rows][kept], owners[kept], amplitude, card.place)
        self.fixed[keys[kept]] = card.flag("FIXED")

    def _forces(self, card: Card, ledger: Ledger, amplitude: Amplitude | None) -> None:
        rows = card.rows()
        dim = self.body.dim
        listed, owners = self._listed("node", card, rows)
        for row in rows:
            row.at_most(3)
        components = np.array([row.whole(1) - 1 for row in rows], dtype=int)[listed.rows]
        values = np.array([row.real(2, 0.0) for row in rows])[listed.rows]
        possible = (components >= 0) & (components < dim)
        keys = dim * listed.members + components
        _refuse(
            ~possible & ((values != 0) | (components < 0) | (components > 5)),
            rows,
            listed.rows,
            f"a node of this model takes forces 1 to {dim} only. Correct it.",
        )
        kept = possible & (listed.members >= 0)
        kept[kept] = self._bound[keys[kept]]
        _refuse(
            ~kept & (values != 0), rows, listed.rows, "it loads a node that no element or equation has. Load another."
        )
        ledger.add(keys[kept], values[kept], owners[kept], amplitude, card.place)

    def _heat(self, card: Card, ledger: Ledger, amplitude: Amplitude | None) -> None:
        nodes, values = _temperatures(self.body, card)
        ledger.add(nodes, values, 0 * nodes, amplitude, card.place)

    def _spread(self, card: Card, ledger: Ledger, amplitude: Amplitude | None) -> None:
        rows = []
        body = self.body
        for row in card.rows():
            if row.word(1) in ("GRAV", "CENTRIF") and card.keyword == "DLOAD":
                self._on_mass(card, row, amplitude)
                continue
            need(
                re.fullmatch("P[1-6]?", row.word(1)),
                row.place,
                f"partfem has no load {row.word(1)[:40]!r}. It reads P1 to P6, P on a surface, GRAV and CENTRIF.",
            )
            row.at_most(3)
            if row.word(1) == "P":
                keys = body.surface(row.word(0), card.scope, row.place)[1]
                owner = body.inventory.group("face", row.word(0), card.scope)
                ledger.add(
                    keys, np.full(len(keys), row.real(2, 0.0)), 0 * keys + self._owner(owner), amplitude, row.place
                )
            else:
                rows.append(row)
        listed, owners = self._listed("element", card, rows)
        faces = np.array([int(row.word(1)[1]) - 1 for row in rows], dtype=int)[listed.rows]
        values = np.array([row.real(2, 0.0) for row in rows])[listed.rows]
        ledger.add(body.side_keys(listed.members, faces, card.place), values, owners, amplitude, card.place)

    def _on_mass(self, card: Card, row: Row, amplitude: Amplitude | None) -> None:
        body = self.body
        ledger = self.ledgers["BODY"]
        label = row.word(1)
        region = None
        if row.word(0):
            listed = body.listed("element", card, [row], skip_markers=True)
            name = listed.groups[0].name if listed.groups[0] else f"element {row.word(0)}"
            need(len(listed.members), row.place, "its set is empty. Fill it, or remove the load.")
            region = body.name(name, Region(body.dim, np.unique(listed.members)))
        size, *rest = row.reals(4 if label == "GRAV" else 7, start=2)
        need(any(rest[-3:]), row.place, "its direction is zero. Give one.")
        load = BodyLoad(
            label,
            region,
            tuple(np.round(np.array(rest[-3:]) / np.linalg.norm(rest[-3:]), 12)),
            tuple(rest[:-3]),
            row.place,
        )
        known = [other[:4] for other in self.body_loads]
        if load[:4] not in known:
            need(
                len(known) < _MOST_BODY_LOADS,
                row.place,
                f"a deck may have {_MOST_BODY_LOADS} body loads. Join their sets.",
            )
            self.body_loads.append(load)
            known.append(load[:4])
        turned = any(other[:2] == load[:2] and other != load[:4] for other in known)
        body.dialect.differs(f"a second {label} on one set", turned)
        if body.abaqus or label == "CENTRIF":  # CalculiX keeps an earlier gravity in another direction
            on_set = [key for key, other in enumerate(known) if other[:2] == load[:2]]
            if turned and not body.abaqus:
                body.notes.append(
                    f"The CENTRIF on {row.place} replaces an earlier step's about another axis. CalculiX 2.20 drops "
                    "the new one without a word, so its answer differs."
                )
            ledger.clear(np.isin(np.arange(_MOST_BODY_LOADS), on_set))
        ledger.add(np.array([known.index(load[:4])]), np.array([size]), np.zeros(1, int), amplitude, row.place)
