"""What a report says of a result's bolts: their quantities, and their tables beside VDI 2230's hand calculation."""

from collections.abc import Iterator

from fem.handbook.bolts import endurance_amplitude, load_factor
from fem.post.bolt_checks import (
    LARGEST_MARGIN,
    NO_MARGIN,
    Service,
    added_shear,
    bearing_area,
    service_of,
    stress_amplitudes,
    stress_area,
)
from fem.post.bolt_summary import BoltState, BoltSummary
from fem.post.history import History
from fem.post.report_items import Quantity, Table
from fem.post.steps import last_frames, step_labels

BOLTS = "Bolts"
_MOST_STEPS = 100  # in the table, from each end
_ECCENTRIC = 0.1
_STEPS_NOTE = (
    "The parting face counts as far as it is nearest to the bolt. The axial load is what the bolt gains plus what that "
    "face loses, and the load factor is the gain over it. The margin against slip is friction x clamp force over shear "
    "force. That against opening is the first clamp force over its loss, on that face or on one side of the bolt. Both "
    f"are for the least preload, and end at {LARGEST_MARGIN:g}. A blank needs a contact pair between the parts, with "
    "friction for slip; or a larger load."
)
_HAND_NOTE = (
    "The hand values take the model's axial load, and let it enter under the head (n = 1), which overstates the load "
    "factor of most joints. They hold for a concentric load on a joint that stays closed, and know nothing of prying, "
    "bending, gaskets, heat or yielding. The parts are a sleeve with the area of the bolt's part of the parting face. "
    "The stress amplitude is half the range over all states after tightening, in the thread's stress area."
)


class _Joint:
    """One bolt through a result's steps."""

    def __init__(self, result: History, name: str, bolt: BoltSummary) -> None:
        self.name = name
        self.bolt = bolt
        self.states = bolt["states"][: len(result.frames)]
        ends = last_frames(result.frames)
        labels = step_labels(result.description)
        self.is_scaled = "varied" in result.description
        if self.is_scaled and result.frames[-1].step == max(labels):
            labels[max(labels)] = "limit"
        self.by_step = {labels.get(step, str(step)): self.states[index] for step, index in ends.items()}
        first = ends.get(bolt["preparing_steps"], len(self.states) - 1)
        self.prepared = self.states[first]
        self.in_service = self.states[first:]
        self.services = [service_of(bolt, self.prepared, state) for state in self.in_service]
        self.largest_force = max(state["force"] for state in self.states)

    def least(self, margin: str) -> float | None:
        return min((value for each in self.services if (value := getattr(each, margin)) is not None), default=None)

    @property
    def governing(self) -> Service:
        """The state with the largest axial load."""
        return max(self.services, key=lambda each: abs(each.axial_load or 0.0))

    def quantities(self) -> Iterator[tuple[str, float | None, str]]:
        area = bearing_area(self.bolt)
        yield "force", self.states[-1]["force"], "N"
        yield "load_factor", self.governing.load_factor, ""
        if len(self.in_service) > 1:
            yield "slip_margin", self.least("slip_margin"), ""
            yield "opening_margin", self.least("opening_margin"), ""
            if not self.is_scaled:
                yield "stress_amplitude", stress_amplitudes(self.bolt, self.in_service)[1], "MPa"
        yield "head_pressure", self.largest_force / area if area else None, "MPa"

    def step_rows(self) -> Iterator[list[float | str]]:
        labels = list(self.by_step)
        for label in dict.fromkeys([*labels[:_MOST_STEPS], *labels[-_MOST_STEPS:]]):
            state = self.by_step[label]
            is_preparing = labels.index(label) < self.bolt["preparing_steps"]
            service = service_of(self.bolt, state if is_preparing else self.prepared, state)
            if abs(service.axial_load or 0.0) < 1e-6 * self.bolt["preload"] and service.clamp is not None:
                service = service._replace(axial_load=0.0)
            shear = state["shear"] * (state["shear"] > 1e-6 * self.bolt["preload"])
            yield [self.name, label, state["force"], shear, *("" if value is None else value for value in service)]

    def _hand_margins(self, factor: float, left: float) -> tuple[float | None, float | None]:
        """Against slip and opening, if `left` is the least preload after embedding."""
        slips = []
        openings = []
        for state, service in zip(self.in_service, self.services, strict=True):
            relief = (1 - factor) * (service.axial_load or 0.0)
            for before, face in zip(self.prepared.get("interfaces", ()), state.get("interfaces", ()), strict=False):
                openings.append(left / max(relief, abs(left) / LARGEST_MARGIN, 1e-300))
                if face["friction"]:
                    shear = max(added_shear(before, face), 1e-9)
                    slips.append(min(face["friction"] * (left - relief) / shear, LARGEST_MARGIN))
        return max(min(slips), 0.0) if slips else None, max(min(openings), 0.0) if openings else None

    def hand_rows(self) -> Iterator[tuple[str, float | None, float | None]]:
        """Each quantity's title, with its value in the model and by hand."""
        bolt = self.bolt
        parts = bolt["parts"]
        tightened = next(iter(self.by_step.values()))
        area = bearing_area(bolt)
        total = bolt["compliance"] + parts["compliance"] if parts else None
        factor = load_factor(bolt["compliance"], parts["compliance"]) if parts else None
        loss = bolt["embedding"] / total if total else 0.0
        loads = [each.axial_load for each in self.services if each.axial_load is not None]
        margins: tuple[float | None, float | None] = None, None
        largest = None
        amplitude = None
        if factor is not None and loads:
            margins = self._hand_margins(factor, bolt["preload"] / bolt["tightening_factor"] - loss)
            largest = bolt["preload"] + max(factor * max(loads) - loss, 0.0)
            amplitude = factor * (max(loads) - min(loads)) / (2 * stress_area(bolt))
        yield "compliance of the bolt, mm/N", None, bolt["compliance"]
        yield "compliance of the parts, mm/N", None, parts["compliance"] if parts else None
        yield "shortening over preload, mm/N", tightened["shortening"] / tightened["force"], total
        if bolt["embedding"]:
            yield "loss by embedding, N", tightened["force"] - self.prepared["force"], loss or None
        yield "load factor", self.governing.load_factor, factor
        yield "largest force, N", self.largest_force, largest
        yield "proof load, N", None, bolt["proof_load"]
        if area:
            yield "mean pressure under the head, MPa", self.largest_force / area, largest and largest / area
        if len(self.in_service) > 1:
            yield "least margin against slip", self.least("slip_margin"), margins[0]
            yield "least margin against opening", self.least("opening_margin"), margins[1]
        if len(self.in_service) > 1 and not self.is_scaled:
            axial, with_bending = stress_amplitudes(bolt, self.in_service)
            yield "stress amplitude, axial, MPa", axial, amplitude
            yield "stress amplitude, with bending, MPa", with_bending, None
            if bolt["property_class"] in ("8.8", "9.8", "10.9", "12.9"):
                yield "stress amplitude that the thread endures, MPa", None, endurance_amplitude(bolt["diameter"])

    def notes(self) -> Iterator[str]:
        parts = self.bolt["parts"]
        subject = f"The joint of the bolt {self.name!r}"
        slip = self.least("slip_margin")
        opening = self.least("opening_margin")
        if opening is not None and opening < NO_MARGIN:
            yield f"{subject} opens as far as the bolt. VDI 2230's hand calculation does not apply to an open joint."
        elif slip is not None and slip < NO_MARGIN:
            yield f"{subject} slips: its margin against that is {slip:.3g}."
        faces = self.prepared.get("interfaces", [])
        if len(self.in_service) > 1 and faces and all(face["friction"] is None for face in faces):
            yield (
                f"{subject} is bonded, so it can neither lift at its edges nor slip. Where parts prise each other "
                "open, the bolt's load is too low and its margin too high. To check the bolt, put the parts in contact."
            )
        elif len(self.in_service) > 1 and not faces:
            yield (
                f"{subject} has no contact pair on a parting face, so nothing tells whether it opens or slips. The "
                "bolt's force holds only while it stays closed."
            )
        if self.is_scaled and not self.bolt["body"]:
            yield (
                f"The bolt element {self.name!r} stays elastic, so the limit is that of the parts alone. Compare its "
                f"{self.largest_force:.5g} N with what the bolt can carry."
            )
        if not parts:
            yield f"{subject} has no flat seat round a hole, so VDI 2230's compliance of the parts does not apply."
        elif parts["eccentricity"] > _ECCENTRIC:
            yield f"{subject} is clamped off its centre, so the concentric hand calculation is only a guide."


def _joints(result: History) -> list[_Joint]:
    if "analysis" in result.description:
        return []
    return [_Joint(result, name, bolt) for name, bolt in result.description.get("bolts", {}).items()]


def _last_states(result: History) -> dict[str, BoltState]:
    bolts = {} if "analysis" in result.description else result.description.get("bolts", {})
    return {name: bolt["states"][: len(result.frames)][-1] for name, bolt in bolts.items()}


def bolt_forces(result: History) -> dict[str, float]:
    """Return each bolt's tension in the result's last state, in N."""
    return {name: state["force"] for name, state in _last_states(result).items()}


def bolt_shortenings(result: History) -> dict[str, float]:
    """Return the length that each bolt has been shortened by in the result's last state, in mm."""
    return {name: state["shortening"] for name, state in _last_states(result).items()}


def bolt_findings(result: History) -> tuple[dict[str, Quantity], list[Table], list[str]]:
    """Return the quantities, the tables and the notes of a result's bolts."""
    joints = _joints(result)
    if not joints:
        return {}, [], []
    quantities = {}
    for joint in joints:
        for key, value, unit in joint.quantities():
            if value is not None:
                quantities[f"{joint.name}_{key}"] = Quantity(value, unit)
        for label, state in joint.by_step.items():
            quantities[f"{joint.name}_force@{label}"] = Quantity(state["force"], "N")
    header = ["bolt", "step", "force, N", "shear, N", "axial load, N", "load factor", "clamp force, N"]
    hand_rows: list[list[float | str]] = [
        [joint.name, title, *("" if value is None else value for value in values)]
        for joint in joints
        for title, *values in joint.hand_rows()
        if any(value is not None for value in values)
    ]
    step_rows = [row for joint in joints for row in joint.step_rows()]
    tables = [
        Table(BOLTS, [*header, "margin, slip", "margin, opening"], step_rows, _STEPS_NOTE),
        Table("Bolts beside VDI 2230", ["bolt", "quantity", "model", "by hand"], hand_rows, _HAND_NOTE),
    ]
    return quantities, tables, [note for joint in joints for note in joint.notes()]
