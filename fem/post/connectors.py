"""What a result says of its connectors: their states, quantities and table."""

from dataclasses import dataclass

import numpy as np

from fem.core.arrays import Floats
from fem.core.errors import choose, require
from fem.post.connector_records import Reading
from fem.post.frame import Frame
from fem.post.history import History
from fem.post.report_items import Quantity, Table
from fem.post.steps import last_frames, step_labels, step_names

_UNITS = {"force": "N", "moment": "N mm", "tension": "N", "extension": "mm", "angle": "rad"}
_MOST_STEPS = 20  # in the table, of which half are the last


@dataclass(frozen=True)
class ConnectorState:
    """What a connector carries, and how far it has moved. `Result.connector` returns it.

    Parameters
    ----------
    force : ndarray
        What it exerts on its first end, in N, along x, y and z.
    moment : ndarray
        Likewise, in N mm, about the place at which it acts.
    tension : float, optional
        Of a spring or a rigid link: the force along it, in N. Compression is negative.
    extension : float, optional
        Of a spring, or of a pin that can slide: in mm, from the unloaded shape, with any gap.
    angle : float, optional
        Of a pin, a hinge or a torsion spring: how far its first end has turned against the other, in rad.
    """

    force: Floats
    moment: Floats
    tension: float | None = None
    extension: float | None = None
    angle: float | None = None


def _readings(result: History, frame: Frame) -> dict[str, Reading]:
    """Return each connector's in a frame. There are none in a frame that no solve has made, as in a sum of cases."""
    summary = result.description.get("connectors")
    key = [frame.step, frame.fraction, frame.time]
    if not summary or key not in summary["increments"]:
        return {}
    index = summary["increments"].index(key)
    return {name: record["readings"][index] for name, record in summary["by_name"].items()}


def connector_state(result: History, name: str) -> ConnectorState:
    """Return that of the last frame."""
    readings = _readings(result, result.frames[-1])
    require(readings, "This result has no connector's force. Only a static solve of a model with connectors has.")
    reading = readings[choose("connector", name, readings)]
    scalars = (reading.get("tension"), reading.get("extension"), reading.get("angle"))
    return ConnectorState(np.array(reading["force"]), np.array(reading["moment"]), *scalars)


def _step_ends(result: History) -> dict[str, dict[str, Reading]]:
    labels = step_labels(result.description)
    ends = last_frames(result.frames)
    return {labels.get(step, str(step)): _readings(result, result.frames[index]) for step, index in ends.items()}


def connector_quantities(result: History) -> dict[str, Quantity]:
    """Return those of the last state, such as NAME_force, and as NAME_force@STEP those of each step's end."""
    if "connectors" not in result.description:
        return {}
    by_ending = {"": _readings(result, result.frames[-1])}
    names = step_names(result.description)
    if (len(names) > 1 or any(names)) and "varied" not in result.description:
        by_ending |= {f"@{label}": readings for label, readings in _step_ends(result).items()}
    return {
        f"{name}_{key}{ending}": Quantity(np.array(value) if isinstance(value, list) else value, _UNITS[key])  # type: ignore[arg-type]
        for ending, readings in by_ending.items()
        for name, reading in readings.items()
        for key, value in reading.items()
    }


def connector_tables(result: History) -> list[Table]:
    """Return the table of each connector at the end of each step, if there are any."""
    summary = result.description.get("connectors")
    ends = [(label, readings) for label, readings in _step_ends(result).items() if readings] if summary else []
    if not summary or not ends:
        return []
    note = "The force and the moment are those on each connector's first end, about the place at which it acts."
    if len(ends) > _MOST_STEPS:
        ends = ends[: _MOST_STEPS // 2] + ends[-_MOST_STEPS // 2 :]
        note += f" Only the first and last {_MOST_STEPS // 2} steps are listed."
    keys = [(name, label, readings[name]) for name in summary["by_name"] for label, readings in ends]
    forces = np.array([[*reading["force"], *reading["moment"]] for _, _, reading in keys])
    arms = np.repeat([1.0, result.mesh.extent], 3)
    forces[np.abs(forces) <= 1e-7 * arms * np.abs(forces / arms).max()] = 0.0
    columns: dict[str, list[float | str]] = {
        "connector": [name for name, _, _ in keys],
        "kind": [summary["by_name"][name]["kind"] for name, _, _ in keys],
    }
    if len(ends) > 1:
        columns["step"] = [label for _, label, _ in keys]
    titles = [f"{symbol}{axis}, {unit}" for symbol, unit in (("F", "N"), ("M", "N mm")) for axis in "xyz"]
    columns["force, N"] = np.linalg.norm(forces[:, :3], axis=1).tolist()
    columns |= {title: values.tolist() for title, values in zip(titles, forces.T, strict=True) if values.any()}
    scalars = (
        ("tension", "tension, N", 1.0),
        ("extension", "extension, mm", 1.0),
        ("angle", "angle, degrees", 180 / np.pi),
    )
    for key, title, factor in scalars:
        values = [reading.get(key) for _, _, reading in keys]
        if any(value is not None for value in values):
            columns[title] = [factor * value if isinstance(value, float) else "" for value in values]
    return [Table("Connectors", list(columns), list(zip(*columns.values(), strict=True)), note)]
