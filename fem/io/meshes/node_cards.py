"""A deck's *NODE and *INSTANCE cards: the coordinates of the nodes, and where each instance puts them."""

import numpy as np

from fem.core.arrays import Floats, rotation_matrix
from fem.io.meshes.cards import Card
from fem.io.meshes.fields import need


def node_table(card: Card) -> Floats:
    """Read a *NODE card into rows of a node's number and its three coordinates."""
    card.choice("SYSTEM", "R")
    values, counts = card.bulk(float) or (np.zeros(0), np.zeros(0, int))
    if len(counts) and 2 <= counts.min() == counts.max() <= 4:
        table = np.pad(values.reshape(len(counts), -1), [(0, 0), (0, 4 - counts[0])])
        if ((table[:, 0] % 1 == 0) & (table[:, 0] > 0) & (table[:, 0] < 2**31)).all():
            return np.asarray(table)
    rows = card.rows()
    for row in rows:
        need(row.whole(0) > 0, row.place, "a node's number must be positive. Renumber it.")
        if len(row.fields) > 4:
            is_unit_normal = max(map(abs, row.reals(3, start=4))) < 1.001
            need(
                is_unit_normal,
                row.place,
                "a node has three coordinates, and may have a unit normal. Is there a decimal comma?",
            )
            row.pass_over("only shells and beams have normals", 4, 5, 6)
    return np.array([[row.real(index, 0.0) for index in range(4)] for row in rows]).reshape(-1, 4)


def instance_placement(card: Card) -> tuple[Floats, Floats]:
    """The rotation matrix and the shift of an *INSTANCE, which is shifted and then rotated about a line."""
    rotation = np.eye(3)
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
            increment = rotation_matrix(axis / np.linalg.norm(axis), np.radians(values[6]))
            rotation = increment @ rotation
            shift = increment @ (shift - values[:3]) + values[:3]
    return rotation, shift
