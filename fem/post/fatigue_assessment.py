"""High-cycle fatigue, from the stress fields of solved load cases."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations, product

import numpy as np
from numpy.typing import ArrayLike

from fem.core.arrays import Floats, Ints, place
from fem.core.errors import InputError, ModelWarning, require
from fem.core.progress import phase
from fem.mesh.mesh import Mesh
from fem.mesh.splitting import common_splitting
from fem.post import fatigue as rating
from fem.post.endurance import Endurance
from fem.post.fields import LARGEST_SAFETY, field_named
from fem.post.rainflow import as_history, rainflow
from fem.post.result import Result
from fem.post.yielding import least_safety

Cases = Result | Sequence[Result]
Rater = Callable[[rating.Rule, Floats, Floats], Floats]
_TURNS = np.radians(np.arange(0, 180, 3))  # which misses an amplitude by 0.03 % at most
_MOST_INDEPENDENT = 8
_MOST_STATES = 200


def _listed(cases: Cases | None, name: str) -> list[Result]:
    found = [] if cases is None else list(cases) if isinstance(cases, list | tuple) else [cases]
    results = [case for case in found if isinstance(case, Result)]
    require(len(results) == len(found), f"{name} takes results, such as those of result.history.")
    return results


def _require_linear(cases: Sequence[Result]) -> None:
    for case in cases:
        data = case.frames[-1].data
        pairs = case.description.get("pairs", {}).values()
        require(
            not case.description.get("finite_strain")
            and not any(np.any(data.get(name, 0)) for name in ("equivalent_plastic_strain", "strain_rate"))
            and not any(pair["text"].startswith("Contact") for pair in pairs),
            "Load cases with contact, yielding, creep or finite strain cannot be scaled or added. Solve each state "
            "of the cycle, and give those states.",
        )


def _on_nodes(result: Result, mesh: Mesh, source: Ints) -> Result:
    if np.array_equal(source, np.arange(len(result.mesh.points))):
        return result
    added = np.ones(len(source), dtype=bool)
    added[np.unique(source, return_index=True)[1]] = False
    frames = []
    for frame in result.frames:
        data = {name: values[source] for name, values in frame.data.items()}
        if "nodal_force" in data:
            data["nodal_force"][added] = 0.0
        frames.append(replace(frame, data=data))
    return replace(result, mesh=mesh, frames=tuple(frames))


def _on_one_mesh(results: list[Result]) -> list[Result]:
    """Load cases of one model may have different nodes doubled, where the temperature of one of them jumps."""
    if all(result.mesh is results[0].mesh for result in results):
        return results
    common = common_splitting([result.mesh for result in results])
    if common is None:
        raise InputError("These results lie on different meshes. Solve all load cases with one model.")
    mesh, sources = common
    return [_on_nodes(result, mesh, source) for result, source in zip(results, sources, strict=True)]


def _cycles(swings: ArrayLike, levels: ArrayLike, counts: ArrayLike = ()) -> Rater:
    """With no `counts` they are alternatives, of which the worst happens once."""
    amplitudes, means, times = (np.array(found, dtype=float) for found in (swings, levels, counts))
    return lambda rule, cases, errors: rating.rate_cycles(rule, cases, errors, amplitudes, means, times)


class Fatigue:
    """Adds fields of fatigue to a result: "fatigue_safety", "fatigue_amplitude" and "fatigue_mean" and, with an S-N
    curve, "fatigue_life" and "fatigue_damage".

    `endurance` is one for the whole part, or one for each named region; a later region overrides an earlier one.
    Each method returns the result `on` with those fields. By default that is the last result given.
    """

    def __init__(self, endurance: Endurance | Mapping[str, Endurance]) -> None:
        self._zones: list[tuple[str | None, Endurance]] = (
            list(endurance.items()) if isinstance(endurance, Mapping) else [(None, endurance)]
        )
        require(
            self._zones and all(isinstance(found, Endurance) for _, found in self._zones),
            "Fatigue takes an Endurance, or a dictionary of them by region.",
        )
        curves = {found.curve is not None for _, found in self._zones}
        require(len(curves) == 1, "Some regions have an S-N curve and some have none. Give one to all, or to none.")
        self._has_curve = curves.pop()

    def cycle(self, states: Sequence[Result], *, on: Result | None = None) -> Result:
        """One cycle through solved states, which may be nonlinear. At each node the worst pair of them counts."""
        cases = _listed(states, "states")
        require(
            2 <= len(cases) <= _MOST_STATES,
            f"A cycle needs from 2 to {_MOST_STATES} states, not {len(cases)}. For one load case, say whether it is "
            "reversed or pulsating.",
        )
        pairs = np.array(list(combinations(np.eye(len(cases)), 2)))
        rate = _cycles((pairs[:, 0] - pairs[:, 1]) / 2, pairs.mean(axis=1))
        return self._rated(cases, rate, on, _yielding(cases))

    def combine(
        self,
        *,
        steady: Cases | None = None,
        reversed: Cases | None = None,
        pulsating: Cases | None = None,
        rotating: Sequence[Result] = (),
        on: Result | None = None,
    ) -> Result:
        """One cycle of linear load cases, in the worst phase to each other.

        A `reversed` case goes from -1 to 1 times itself, and a `pulsating` one from 0 to 1. `rotating` is two cases,
        one load and the same a quarter turn on, as a turning shaft meets it.
        """
        still = _listed(steady, "steady")
        both_ways = _listed(reversed, "reversed")
        one_way = _listed(pulsating, "pulsating")
        turning = _listed(rotating, "rotating")
        require(len(turning) in (0, 2), "rotating takes two load cases: one load, and the same a quarter turn on.")
        halves = [1.0] * len(both_ways) + [0.5] * len(one_way)
        require(halves or turning, "No load varies. Give a reversed, a pulsating or a rotating one.")
        require(
            len(halves) <= _MOST_INDEPENDENT,
            f"At most {_MOST_INDEPENDENT} loads may vary independently. Join those that act together into one case.",
        )
        _require_linear([*still, *both_ways, *one_way, *turning])
        turns = np.column_stack([np.cos(_TURNS), np.sin(_TURNS)]).tolist() if turning else [[]]
        swings = [
            [0.0] * len(still) + list(signed) + turn
            for signed in product(*((half, -half) for half in halves))
            for turn in turns
        ]
        level = [1.0] * len(still) + [1 - half for half in halves] + [0.0] * len(turning)
        instants = np.vstack([np.add(level, swings), np.subtract(level, swings)])
        cases = [*still, *both_ways, *one_way, *turning]
        return self._rated(cases, _cycles(swings, [level] * len(swings)), on, instants=instants)

    def history(
        self, cases: Cases, loads: ArrayLike, *, steady: Cases | None = None, on: Result | None = None
    ) -> Result:
        """A load history that repeats, by rainflow counting. `loads` has a row for each instant, with a factor for
        each of the linear `cases`. The damage is that of one pass, the life is in passes, and the safety is that of
        the worst cycle.
        """
        varied = _listed(cases, "cases")
        still = _listed(steady, "steady")
        factors = as_history(loads)
        require(
            factors.shape[1] == len(varied),
            f"The history has {factors.shape[1]} columns for {len(varied)} load cases. Give a row for each instant, "
            "with a factor for each case.",
        )
        require(np.ptp(factors, axis=0).any(), "No load varies in this history. Check its values.")
        _require_linear([*still, *varied])
        before = ((0, 0), (len(still), 0))
        if len(varied) > 1:
            instants = np.pad(factors, before, constant_values=1)
            return self._rated([*still, *varied], partial(rating.rate_history, loads=instants), on, instants=instants)
        cycles = rainflow(factors, repeated=True)  # one count serves every node
        kinds, which = np.unique(np.column_stack(cycles[:2]), axis=0, return_inverse=True)
        swings = np.pad(kinds[:, :1], before)
        levels = np.pad(kinds[:, 1:], before, constant_values=1)
        counts = np.bincount(which.ravel(), cycles.counts)
        extremes = np.pad([[factors.min()], [factors.max()]], before, constant_values=1)
        return self._rated([*still, *varied], _cycles(swings, levels, counts), on, instants=extremes)

    def _rows(self, cases: list[Result], rate: Rater) -> Floats:
        mesh = cases[0].mesh
        data = [case.frames[-1].data for case in cases]
        stresses = np.stack([found["stress"] for found in data], axis=1)
        errors = np.column_stack([found.get("stress_error", np.zeros(len(stresses))) for found in data])
        rows = np.full((len(stresses), 6), np.nan)
        with phase("fatigue", "Rating fatigue"):
            for region, endurance in self._zones:
                nodes = mesh.nodes(region)
                rows[nodes] = rate(endurance.rule, stresses[nodes], errors[nodes])
        if len(bare := np.flatnonzero(np.isnan(rows[:, 0]))):
            raise InputError(f"The node at {place(mesh.points[bare[0]])} has no endurance. Give one for every body.")
        return rows

    def _rated(
        self,
        cases: list[Result],
        rate: Rater,
        on: Result | None,
        doubts: Sequence[str] = (),
        instants: Floats | None = None,
    ) -> Result:
        """`instants` has the factors on the cases wherever their sum can be largest."""
        base = [*cases, *_listed(on, "on")][-1]
        *cases, base = _on_one_mesh([*cases, base])
        for case in (*cases, base):
            require(
                case.description.get("analysis") not in ("modal", "buckling"),
                "A mode is a shape without a size, and has no fatigue. Give solved load cases.",
            )
        rows = self._rows(cases, rate)
        fields = {
            "fatigue_usage": rows[:, rating.USAGE],
            "fatigue_amplitude": rows[:, rating.AMPLITUDE],
            "fatigue_mean": rows[:, rating.MEAN],
        }
        if self._has_curve:
            fields["fatigue_damage"] = rows[:, rating.DAMAGE]
        if all("stress_error" in case.frames[-1].data for case in cases):
            fields["fatigue_usage_error"] = rows[:, rating.USAGE_ERROR]
            if self._has_curve:
                fields["fatigue_damage_error"] = rows[:, rating.DAMAGE_AT_MOST] - rows[:, rating.DAMAGE]
        for name in ("fatigue_safety", *["fatigue_life"] * self._has_curve):  # for other programs to read
            fields[name] = field_named(name).compute(fields)
        doubts = [*doubts, *_overloaded(base, fields)]
        notes = list(base.description.get("notes", ()))
        if instants is not None and "yield_stress" in base.frames[-1].data:
            safety, words = _safety_within_cycle(base, cases, instants)
            (doubts if safety < 1 else notes).append(words)
        for message in doubts:
            warnings.warn(message, ModelWarning, stacklevel=3)
        last = base.frames[-1]
        kept = {name: values for name, values in last.data.items() if not name.startswith("fatigue_")}
        suspects = {
            key: cause for case in (base, *cases) for key, cause in case.description.get("suspects", {}).items()
        }
        return replace(
            base,
            frames=(*base.frames[:-1], replace(last, data=kept | fields)),
            description=base.description
            | {"suspects": suspects, "notes": notes, "warnings": [*base.warnings, *doubts]},
        )


def _yielding(states: Sequence[Result]) -> list[str]:
    flows = [state.frames[-1].data.get("equivalent_plastic_strain", np.zeros(1)) for state in states]
    if max(flow.max() for flow in flows) == 0 or all(np.allclose(flow, flows[0], atol=1e-7) for flow in flows):
        return []
    return ["The part yields within the cycle. Its stress then understates the fatigue, which is low-cycle."]


def _safety_within_cycle(base: Result, cases: Sequence[Result], instants: Floats) -> tuple[float, str]:
    """The least safety factor against yield, and it in words. No solved state has the load cases together."""
    stress = rating.largest_stress(np.stack([case.frames[-1].data["stress"] for case in cases], axis=1), instants)
    safety, words = least_safety(stress, base.frames[-1].data["yield_stress"], base.mesh.points)
    return safety, f"Within the cycle, with the load cases scaled and added, {words}"


def _overloaded(base: Result, fields: Mapping[str, Floats]) -> list[str]:
    data = base.frames[-1].data
    if fields["fatigue_amplitude"].max() < 1 / LARGEST_SAFETY:
        return ["The stress does not vary, so there is no fatigue. Check the load cases."]
    if "yield_stress" in data and (over := fields["fatigue_amplitude"] / data["yield_stress"]).max() > 1:
        where = place(base.mesh.points[over.argmax()])
        return [
            f"The amplitude of stress is above the yield stress at {where}. High-cycle fatigue does not hold there."
        ]
    return []
