"""Keeps the accelerations of inertia relief with a result, and words them."""

from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np

from fem.core.arrays import place
from fem.post.history import History
from fem.post.report_items import Quantity, plain
from fem.post.steps import last_frames, step_labels, step_words
from fem.solvers.floating import Acceleration

_KEY = "accelerations"
_MOST_NOTES = 12


def store_accelerations(result: History, by_step: Mapping[int, Sequence[Acceleration]]) -> None:
    """Add those at the end of each step, by its number, to the result's description and to its notes."""
    if not by_step:
        return
    description = result.description
    cast(dict[str, Any], description)[_KEY] = plain(dict(by_step))
    notes = []
    for step, motions in by_step.items():
        when = f" in {step_words(description, step)}" if len(description["steps"]) > 1 else ""
        notes += [
            f"By inertia relief{when}, the mass of {1000 * motion.mass:.4g} kg with its centre at "
            f"{place(motion.centre)} accelerates at {place(motion.linear / 1000)} m/s^2 and {place(motion.angular)} "
            "rad/s^2."
            for motion in motions
        ]
    description["notes"] += notes[:_MOST_NOTES]


def accelerations_of(result: History, step: int) -> list[Acceleration]:
    """Return those at the end of a step. There are none without inertia relief."""
    records = cast(dict[str, Any], result.description).get(_KEY, {}).get(str(step), [])
    return [
        Acceleration(record["mass"], *(np.array(record[name]) for name in ("centre", "linear", "angular")))
        for record in records
    ]


def acceleration_quantities(result: History) -> dict[str, Quantity]:
    """Return those of the last step, and as NAME@STEP those of each. Several bodies are numbered from 1."""
    labels = step_labels(result.description)
    endings = [(result.step, "")]
    if len(labels) > 1:
        endings += [(step, f"@{labels[step]}") for step in last_frames(result.frames)]
    quantities = {}
    for step, ending in endings:
        motions = accelerations_of(result, step)
        for body, motion in enumerate(motions, start=1):
            suffix = f"_{body}{ending}" if len(motions) > 1 else ending
            quantities[f"acceleration{suffix}"] = Quantity(motion.linear, "mm/s^2")
            quantities[f"angular_acceleration{suffix}"] = Quantity(motion.angular, "rad/s^2")
    return quantities
