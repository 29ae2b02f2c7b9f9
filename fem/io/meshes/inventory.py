"""The nodes, elements, sets and surfaces of a deck, in parts and instances too."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fem.core.arrays import Floats, Ints, rotation_matrix
from fem.io.meshes.cards import Card
from fem.io.meshes.element_cards import Elements, body_dimension, connections, is_discrete
from fem.io.meshes.fields import PlacedError, Row, key_of, need

INSTANCE_SHIFT = 32
"""An instance's nodes and elements carry its number above this many bits of their own."""
_MOST_MEMBERS = 20_000_000
_MOST_SHOWN = 20
_SIDES = {f"S{side + 1}": side for side in range(6)}
_OTHER_SIDES = re.compile(r"|SPOS|SNEG|SN|SP|E[1-4]|END[12]|EDGE")
_CHANGES_THE_MESH = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYSTEM")
_OF_THE_MESH = ("NODE", "ELEMENT", "NSET", "ELSET", "SURFACE", "ASSEMBLY", "ENDASSEMBLY", "SYSTEM")


def number_of(member: int) -> int:
    return int(member) & (2**INSTANCE_SHIFT - 1)


def some_of(names: Sequence[str]) -> str:
    """A list for a message, cut short if it is long."""
    shown = ", ".join(map(repr, names[:_MOST_SHOWN]))
    return shown if len(names) <= _MOST_SHOWN else f"{shown} and {len(names) - _MOST_SHOWN} more"


@dataclass
class Group:
    """A set or a surface. A face of a surface is 8 x its element, plus its own number from 0."""

    name: str
    card: Card
    parts: list[Ints] = field(default_factory=list)
    unsorted: bool = False

    @property
    def members(self) -> Ints:
        if len(self.parts) != 1:
            self.parts = [np.concatenate([np.zeros(0, np.int64), *self.parts])]
        return self.parts[0]


def _coordinates(card: Card) -> Floats:
    """Rows of a node's number and its place."""
    card.choice("SYSTEM", "R")
    values, counts = card.bulk(float) or (None, None)
    if values is not None and counts is not None and len(counts) and 2 <= counts.min() == counts.max() <= 4:
        table = np.pad(values.reshape(len(counts), -1), [(0, 0), (0, 4 - counts[0])])
        if ((table[:, 0] % 1 == 0) & (table[:, 0] > 0) & (table[:, 0] < 2**31)).all():
            return np.asarray(table)
    rows = card.rows()
    for row in rows:
        need(row.whole(0) > 0, row.place, "a node's number must be positive. Renumber it.")
        if len(row.fields) > 4:
            sound = max(map(abs, row.reals(3, start=4))) < 1.001
            need(
                sound, row.place, "a node has three coordinates, and may have a unit normal. Is there a decimal comma?"
            )
            row.pass_over("only shells and beams have normals", 4, 5, 6)
    return np.array([[row.real(index, 0.0) for index in range(4)] for row in rows]).reshape(-1, 4)


def _refuse_repeats(what: str, ordered: Ints, tables: Sequence[tuple[Card, Ints]]) -> None:
    """`tables` have each card's numbers, and `ordered` is all of them, sorted."""
    repeats = ordered[1:][np.diff(ordered) == 0]
    if not len(repeats):
        return
    number = number_of(repeats[0])
    places = []
    for card, numbers in tables:
        for index in np.flatnonzero(numbers == repeats[0])[:2]:
            rows = card.rows()
            lines = len(rows) // len(numbers)  # a long element takes several
            places.append(rows[index * lines].place if len(rows) % len(numbers) == 0 else card.place)
    raise PlacedError(f"{places[1]}: the {what} {number} is defined twice, first on {places[0]}. Renumber it.")


def _numbered_faces(card: Card) -> Ints | None:
    """Those of a surface whose every row is an element's number and a side, as a large one's are."""
    texts = [chunk.text.upper() for chunk in card.chunks]
    if any("-" in text for text in texts):
        return None
    chunks = [chunk._replace(text=text.replace("S", "-")) for chunk, text in zip(card.chunks, texts, strict=True)]
    table = replace(card, chunks=chunks).bulk(int)
    if table is None or (table[1] != 2).any():
        return None
    elements, sides = table[0].reshape(-1, 2).T
    return 8 * elements - sides - 1 if ((elements > 0) & (sides < 0) & (sides >= -6)).all() else None


def _placement(card: Card) -> tuple[Floats, Floats]:
    """The turn and the shift of an instance, which is shifted and then turned about the line through two points."""
    turn = np.eye(3)
    shift = np.zeros(3)
    for index, row in enumerate(card.rows()):
        values = np.array(row.reals(7))
        need(
            len(row.fields) == 7 or (not index and len(row.fields) <= 3) or not values.any(),
            row.place,
            "an instance has a line of three numbers for its shift, and may have one of seven for its turn. Is a "
            "number missing, or is there a decimal comma?",
        )
        if len(row.fields) <= 3:
            shift = shift + values[:3]
        elif values[6]:
            axis = values[3:6] - values[:3]
            need(axis.any(), row.place, "the two points of the axis coincide. Move one.")
            more = rotation_matrix(axis / np.linalg.norm(axis), np.radians(values[6]))
            turn = more @ turn
            shift = more @ (shift - values[:3]) + values[:3]
    return turn, shift


class Inventory:
    """`mesh_cards` define them, and `others` are the rest; those of a part come once for each of its instances.

    `sets` has the groups by kind ("node", "element", "face" or "node surface") and key. `unread_surfaces` has those
    of a form that partfem lacks, by key: each one's name and the refusal for whatever uses it. `dim` is the body's
    dimension; `elements` may hold lower ones too. `discrete` has the numbers of springs, masses and their like.
    """

    def __init__(self, cards: Sequence[Card]) -> None:
        self.offsets = {"": 0}
        self.placements: dict[str, tuple[Floats, Floats]] = {"": (np.eye(3), np.zeros(3))}
        self.sets: dict[str, dict[str, Group]] = {"node": {}, "element": {}, "face": {}, "node surface": {}}
        self.instances: list[Card] = []
        self.elements: list[Elements] = []
        self.discrete: list[tuple[Card, Ints]] = []
        self.unread_surfaces: dict[str, tuple[str, str]] = {}
        self.unused_parts: list[str] = []
        self._defined: dict[str, Ints] = {}
        self._listed, flat = 0, list(self._flattened(iter(cards)))
        for card in flat:
            changes = card.keyword in _CHANGES_THE_MESH and card.rows()
            need(
                not changes,
                card.place,
                f"partfem does not read {card.title}. Export the nodes and elements themselves.",
            )
        self._read_nodes([card for card in flat if card.keyword == "NODE"])
        self._read_elements([card for card in flat if card.keyword == "ELEMENT"])
        for card in (card for card in flat if card.keyword in ("NSET", "ELSET")):
            self._read_set(card)
        for card in (card for card in flat if card.keyword == "SURFACE"):
            self._read_surface(card)
        self.mesh_cards = [*self.instances, *(card for card in flat if card.keyword in _OF_THE_MESH)]
        self.others = [card for card in flat if card.keyword not in _OF_THE_MESH]

    def _flattened(self, stream: Iterator[Card]) -> Iterator[Card]:
        def until_end(opening: Card) -> Iterator[Card]:
            for card in stream:
                if card.keyword == f"END{opening.keyword}":
                    return
                yield card
            raise PlacedError(f"{opening.place}: this {opening.title} never ends. The file may be cut short.")

        parts: dict[str, list[Card]] = {}
        openings: dict[str, Card] = {}
        assembled = False
        for card in stream:
            if card.keyword == "PART":
                name = card.word("NAME")
                need(name not in parts, card.place, "another part has this name. Rename it.")
                openings[name] = card
                parts[name] = list(until_end(card))
            elif card.keyword == "INSTANCE":
                key = f"{card.word('NAME')}."
                need(card.word("PART") in parts, card.place, "its part is not defined. Define it before this line.")
                need(key not in self.offsets, card.place, "another instance has this name. Rename it.")
                self.offsets[key] = len(self.offsets) << INSTANCE_SHIFT
                self.placements[key] = _placement(card)
                self.instances.append(card)
                inner = [*parts[card.word("PART")], *until_end(card)]
                yield from (replace(member, scope=f"{card.options['NAME']}.") for member in inner)
            else:
                if card.keyword == "ASSEMBLY":
                    need(not assembled, card.place, "a deck has one *ASSEMBLY. Join the two.")
                    card.pass_over("nothing refers to the assembly", "NAME")
                    assembled = True
                yield card
        used = {card.word("PART") for card in self.instances}
        for name, card in openings.items():
            need(used, card.place, "no part has an instance. The file may be cut short: export the assembly.")
            if name not in used:
                self.unused_parts.append(card.options["NAME"])

    def _read_nodes(self, cards: list[Card]) -> None:
        ids = [np.zeros(0, np.int64)]
        points = [np.zeros((0, 3))]
        for card in cards:
            table = _coordinates(card)
            (turn, shift) = self.placements[key_of(card.scope)]
            ids.append(table[:, 0].astype(np.int64) + self.offsets[key_of(card.scope)])
            points.append(table[:, 1:] @ turn.T + shift)
            if "NSET" in card.options:
                self._extend("node", card, "NSET", ids[-1])
        self.node_ids = np.concatenate(ids)
        self.points = np.vstack(points)
        self._defined["node"] = np.sort(self.node_ids)
        _refuse_repeats("node", self._defined["node"], list(zip(cards, ids[1:], strict=True)))

    def _read_elements(self, cards: list[Card]) -> None:
        self.dim = body_dimension(cards)
        tables = []
        for card in cards:
            offset = self.offsets[key_of(card.scope)]
            if self.dim and is_discrete(card):
                numbers: Ints = np.array([row.whole(0) for row in card.rows()], dtype=np.int64) + offset
                card.pass_over_data("these elements are left out of a mesh, and refused in a deck")
                self.discrete.append((card, numbers))
            else:
                kind, rows = connections(card, self.dim)
                self.elements.append(Elements(card, kind, rows + offset))
                numbers = self.elements[-1].rows[:, 0]
            tables.append((card, numbers))
            if "ELSET" in card.options:
                self._extend("element", card, "ELSET", numbers)
        self._defined["element"] = np.sort(np.concatenate([np.zeros(0, np.int64), *(table[1] for table in tables)]))
        _refuse_repeats("element", self._defined["element"], tables)

    def _extend(self, kind: str, card: Card, option: str, members: Ints) -> Group:
        self._count(len(members), card.place)
        group = Group(card.scope + card.options.get(option, ""), card)
        group = self.sets[kind].setdefault(key_of(card.scope) + card.word(option), group)
        group.parts.append(members)
        return group

    def _count(self, count: int, place: str) -> None:
        self._listed += count
        need(self._listed < 5 * _MOST_MEMBERS, place, "the sets have over 100 million members in all. Correct them.")

    def group(self, kind: str, name: str, scope: str) -> Group | None:
        for key in (key_of(scope + name), key_of(name)):
            if key in self.sets[kind]:
                return self.sets[kind][key]
            if kind == "face" and key in self.unread_surfaces:
                raise PlacedError(self.unread_surfaces[key][1])
        return None

    def named(self, kind: str, item: str, scope: str, place: str) -> Group | int:
        """The node or element with that number, or the set with that name."""
        owner, dot, number = item.rpartition(".")
        offset = self.offsets.get(key_of(owner + dot if dot else scope))
        if number.isascii() and number.isdigit() and offset is not None:
            need(len(number) < 11 and int(number) < 2**31, place, f"there is no {kind} {number[:40]}. Correct it.")
            return int(number) + offset
        if group := self.group(kind, item, scope):
            return group
        raise PlacedError(f"{place}: the {kind} set {item[:80]!r} is not defined. Define it, or correct the name.")

    def members(self, kind: str, item: str, scope: str, place: str) -> Ints:
        named = self.named(kind, item, scope, place)
        if isinstance(named, int):
            return np.array([named])
        self._count(len(named.members), place)
        return named.members

    def _generated(self, kind: str, row: Row, offset: int) -> Ints:
        """Numbers in the range that stand for nothing are left out, as in those programs."""
        row.at_most(3)
        size = (row.real(1) - row.real(0)) / (row.real(2, 1) or 1)
        need(size < _MOST_MEMBERS, row.place, f"this set would have {size + 1:,.0f} members. Correct its range.")
        first = row.whole(0) + offset
        last = row.whole(1) + offset
        step = row.whole(2, 1)
        need(first <= last and step > 0, row.place, "a generated set runs upwards, in a positive step. Correct it.")
        known = self._defined[kind]
        inside = known[np.searchsorted(known, first) : np.searchsorted(known, last, side="right")]
        self._count(len(inside), row.place)
        return np.asarray(inside[(inside - first) % step == 0])

    def _read_set(self, card: Card) -> None:
        kind = "node" if card.keyword == "NSET" else "element"
        scope = f"{card.word('INSTANCE')}." if "INSTANCE" in card.options else key_of(card.scope)
        need(scope in self.offsets, card.place, "its instance is not defined. Correct the name.")
        need(kind == "element" or "ELSET" not in card.options, card.place, "list the nodes themselves, not an ELSET.")
        card.pass_over("it only hides the set in Abaqus's viewer", "INTERNAL")
        unsorted = card.flag("UNSORTED")
        if card.flag("GENERATE"):
            parts = [self._generated(kind, row, self.offsets[scope]) for row in card.rows()]
        elif (table := card.bulk(int)) and table[0].min(initial=0) >= 0:
            parts = [table[0] + self.offsets[scope]]
        else:
            parts = [
                self.members(kind, item, scope, row.place)
                for row in card.rows()
                for item in map(row.word, range(len(row.fields)))
                if item
            ]
        group = self._extend(kind, card, card.keyword, np.concatenate([np.zeros(0, np.int64), *parts]))
        if group.card is card:
            group.unsorted = unsorted

    def _read_surface(self, card: Card) -> None:
        key = key_of(card.scope) + card.word("NAME")
        form = card.word("TYPE", "ELEMENT")
        # CalculiX keeps surfaces of nodes and of faces apart, so one of each may share a name.
        taken = key in self.sets["node surface" if form == "NODE" else "face"] or key in self.unread_surfaces
        need(not taken, card.place, "another surface has this name. Rename it, or list the two under one *SURFACE.")
        card.pass_over("it only hides the surface in Abaqus's viewer", "INTERNAL")
        if operations := [option for option in ("COMBINE", "CROP") if option in card.options]:
            self._set_aside(card, f"{card.place}: partfem has no *SURFACE with {operations[0]}. List its faces.")
        elif form == "NODE":
            self._read_node_surface(card)
        elif form != "ELEMENT":
            self._set_aside(card, f"{card.place}: partfem has no *SURFACE with TYPE={form}. It reads ELEMENT, NODE.")
        elif (faces := _numbered_faces(card)) is not None:
            self._extend("face", card, "NAME", faces + 8 * self.offsets[key_of(card.scope)])
        else:
            self._read_faces(card)

    def _set_aside(self, card: Card, refusal: str) -> None:
        card.pass_over_all("whatever uses this surface is refused")
        self.unread_surfaces[key_of(card.scope) + card.word("NAME")] = card.scope + card.options["NAME"], refusal

    def _listed_in(self, kind: str, card: Card, row: Row) -> list[int]:
        row.at_most(2)
        named = self.named(kind, row.word(0), card.scope, row.place)
        if isinstance(named, int):
            return [named]
        self._count(len(named.members), row.place)
        return named.members.tolist()

    def _read_node_surface(self, card: Card) -> None:
        nodes = []
        for row in card.rows():
            nodes += self._listed_in("node", card, row)
            row.pass_over("a node's area comes from its faces", 1)
        self._extend("node surface", card, "NAME", np.array(nodes, dtype=np.int64))

    def _read_faces(self, card: Card) -> None:
        faces = []
        for row in card.rows():
            elements = self._listed_in("element", card, row)
            side = _SIDES.get(row.word(1))
            if side is None:
                refusal = f"{row.place}: the surface names no side from S1 to S6. Export it with such sides."
                if not _OTHER_SIDES.fullmatch(row.word(1)):
                    raise PlacedError(refusal)
                self._set_aside(card, refusal)
                return
            faces += [8 * element + side for element in elements]
        self._extend("face", card, "NAME", np.array(faces, dtype=np.int64))
