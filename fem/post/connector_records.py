"""The connectors' forces as result.json stores them."""

from typing import NotRequired, TypedDict


class Reading(TypedDict):
    """One connector in one increment. `ConnectorState` documents the keys."""

    force: list[float]
    moment: list[float]
    tension: NotRequired[float]
    extension: NotRequired[float]
    angle: NotRequired[float]


class ConnectorRecord(TypedDict):
    """A connector's kind in words, and a reading for each increment."""

    kind: str
    readings: list[Reading]


class ConnectorsSummary(TypedDict):
    """Each of `increments` is its step, its fraction and its time. Unless `linear`, some spring is not."""

    increments: list[list[float]]
    linear: bool
    by_name: dict[str, ConnectorRecord]


class ConnectorEnd(TypedDict):
    """Where a picture shows an end: its point's `place` in mm, and its region, if it is coupled to one."""

    place: list[float]
    region: str
    is_ground: bool
