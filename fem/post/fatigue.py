"""Rates cycles of stress at every node.

A cycle is a pair of states, each a sum of load cases. Half their difference is its amplitude and half their sum its
mean, and each of these tensors has the size sqrt(I1^2 - r^2 I2), from its invariants. For bending with torsion that is
Gough's ellipse, sqrt(sigma^2 + r^2 tau^2), and for r^2 = 3 it is von Mises' stress. No size needs a sign, so the usage
is continuous in the stress.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

from fem.core.arrays import Floats
from fem.core.compiled import compiled
from fem.core.threads import share
from fem.post.rainflow import count_cycles

GOODMAN, GERBER, SENSITIVITY = range(3)
# The columns of a rating.
USAGE, AMPLITUDE, MEAN, USAGE_ERROR, DAMAGE, DAMAGE_AT_MOST = range(6)
_WORST_DAMAGE = 1.0  # of one cycle: the part breaks once


class Rule(NamedTuple):
    """`limit` is the part's. `per_mean` is 1 over the mean stress that leaves no amplitude. The `ratio`s are r^2, for
    the amplitude and for the mean. Damage needs `cycles` and, below the limit, `slope_beyond` too.
    """

    limit: float
    per_mean: float
    shape: int
    ratio: float
    mean_ratio: float
    cycles: float
    slope: float
    slope_beyond: float


@compiled
def _size(cases: Floats, factors: Floats, ratio: float) -> tuple[float, float]:
    """The size and the trace of a sum of cases."""
    xx = yy = zz = xy = yz = xz = 0.0
    for k in range(len(factors)):
        f = factors[k]
        xx = xx + f * cases[k, 0]
        yy = yy + f * cases[k, 1]
        zz = zz + f * cases[k, 2]
        xy = xy + f * cases[k, 3]
        yz = yz + f * cases[k, 4]
        xz = xz + f * cases[k, 5]
    trace = xx + yy + zz
    shear = xy * xy + yz * yz + xz * xz - xx * yy - yy * zz - zz * xx
    # A material that is weak in shear is no stronger for that in biaxial tension.
    weight = 3.0 if ratio > 3 and shear < 0 else ratio
    return sqrt(max(trace * trace + weight * shear, 0.0)), trace


@compiled
def _usage(rule: Rule, amplitude: float, mean: float) -> float:
    """1 over the factor by which amplitude and mean can grow together until they reach the limit."""
    u = amplitude / rule.limit
    v = mean * rule.per_mean
    return (u + sqrt(u * u + 4 * v * v)) / 2 if rule.shape == GERBER else u + v


@compiled
def _damage(rule: Rule, amplitude: float, mean: float) -> float:
    """Of one cycle, from the fully reversed amplitude that is as severe."""
    u = amplitude / rule.limit
    v = mean * rule.per_mean
    if rule.shape != SENSITIVITY and v >= 1:
        return _WORST_DAMAGE
    severity = u + v if rule.shape == SENSITIVITY else u / (1 - (v * v if rule.shape == GERBER else v))
    slope = rule.slope if severity >= 1 else rule.slope_beyond
    return min(severity**slope / rule.cycles, _WORST_DAMAGE) if slope and u else 0.0


@compiled
def _rate(rule: Rule, cases: Floats, errors: Floats, swing: Floats, level: Floats, count: float, row: Floats) -> None:
    """Keep in a node's `row` the worst cycle so far, and add this one's damage."""
    amplitude = _size(cases, swing, rule.ratio)[0]
    mean, trace = _size(cases, level, rule.mean_ratio)
    mean = max(mean + min(trace, 0.0), 0.0)  # compression does no harm, and gets no credit
    usage = _usage(rule, amplitude, mean)
    more = amplitude
    higher = mean
    for k in range(len(errors)):
        more = more + abs(swing[k]) * errors[k]
        higher = higher + abs(level[k]) * errors[k]
    if usage > row[USAGE]:
        row[USAGE] = usage
        row[AMPLITUDE] = amplitude
        row[MEAN] = mean
        row[USAGE_ERROR] = _usage(rule, more, higher) - usage
    if rule.cycles and count:
        row[DAMAGE] += count * _damage(rule, amplitude, mean)
        row[DAMAGE_AT_MOST] += count * _damage(rule, more, higher)


@compiled
def _rate_cycles(
    start: int,
    stop: int,
    rule: Rule,
    cases: Floats,
    errors: Floats,
    swings: Floats,
    levels: Floats,
    counts: Floats,
    rows: Floats,
) -> None:
    for node in range(start, stop):
        row = rows[node]
        worst = 0.0
        at_most = 0.0
        for k in range(len(swings)):
            _rate(rule, cases[node], errors[node], swings[k], levels[k], counts[k] if len(counts) else 1.0, row)
            if not len(counts):
                worst = max(worst, row[DAMAGE])
                at_most = max(at_most, row[DAMAGE_AT_MOST])
                row[DAMAGE] = row[DAMAGE_AT_MOST] = 0.0
        row[DAMAGE] += worst
        row[DAMAGE_AT_MOST] += at_most


def rate_cycles(rule: Rule, cases: Floats, errors: Floats, swings: Floats, levels: Floats, counts: Floats) -> Floats:
    """`cases` is (nodes, cases, 6). Each cycle has a row of factors on them for its amplitude, and one for its mean.

    With no `counts` the cycles are alternatives, and the most damaging one happens once.
    """
    rows = np.zeros((len(cases), 6))
    share(_rate_cycles, len(cases), rule, cases, errors, swings, levels, counts, rows)
    return rows


@compiled
def _largest_stress(start: int, stop: int, cases: Floats, instants: Floats, largest: Floats) -> None:
    for node in range(start, stop):
        for now in range(len(instants)):
            largest[node] = max(largest[node], _size(cases[node], instants[now], 3.0)[0])


def largest_stress(cases: Floats, instants: Floats) -> Floats:
    """Each node's largest von Mises stress. `cases` is (nodes, cases, 6), and each instant has a factor on each."""
    largest = np.zeros(len(cases))
    share(_largest_stress, len(cases), cases, np.ascontiguousarray(instants, dtype=float), largest)
    return largest


@compiled
def _farthest(products: Floats, loads: Floats, origin: int) -> tuple[int, float]:
    """The instant whose stress is farthest from that at `origin`, and the square of that distance."""
    found = origin
    most = 0.0
    for now in range(len(loads)):
        square = 0.0
        for j in range(len(products)):
            for k in range(len(products)):
                square += (loads[now, j] - loads[origin, j]) * products[j, k] * (loads[now, k] - loads[origin, k])
        if square > most:
            found = now
            most = square
    return found, most


@compiled
def _widest(products: Floats, loads: Floats, first: int) -> tuple[int, int, float]:
    """From one instant, climb to two that are each the other's farthest."""
    second, most = _farthest(products, loads, first)
    while True:
        third, square = _farthest(products, loads, second)
        if square <= most * (1 + 1e-12):
            return first, second, most
        first = second
        second = third
        most = square


@compiled
def _rate_signals(
    start: int,
    stop: int,
    rule: Rule,
    cases: Floats,
    errors: Floats,
    loads: Floats,
    products: Floats,
    views: Floats,
    rows: Floats,
) -> None:
    """After the `views` comes one more, along the widest swing that they lead to."""
    size, channels = loads.shape
    signal = np.empty(size)
    counts = np.empty(size + 1)
    stack = np.empty(size + 1, dtype=np.int64)
    ends = np.empty((size + 1, 2), dtype=np.int64)
    swing = np.empty(channels)
    level = np.empty(channels)
    along = np.empty(channels)
    for node in range(start, stop):
        row = rows[node]
        stresses = cases[node]
        doubts = errors[node]
        worst = 0.0
        at_most = 0.0
        widest = 0.0
        along[:] = 0.0
        for view in range(views.shape[1] + 1):
            weights = views[node, view] if view < views.shape[1] else along
            for now in range(size):
                value = 0.0
                for k in range(channels):
                    value += weights[k] * loads[now, k]
                signal[now] = value
            for cycle in range(count_cycles(signal, True, stack, ends, counts)):
                for k in range(channels):
                    first = loads[ends[cycle, 0], k]
                    second = loads[ends[cycle, 1], k]
                    swing[k] = (first - second) / 2
                    level[k] = (first + second) / 2
                _rate(rule, stresses, doubts, swing, level, counts[cycle], row)
            worst = max(worst, row[DAMAGE])
            at_most = max(at_most, row[DAMAGE_AT_MOST])
            row[DAMAGE] = row[DAMAGE_AT_MOST] = 0.0
            one, other, square = _widest(products[node], loads, int(signal.argmax()))
            if square > widest:
                widest = square
                along[:] = 0.0
                for j in range(channels):
                    for k in range(channels):
                        along[j] += products[node, j, k] * (loads[one, k] - loads[other, k])
        row[DAMAGE] = worst
        row[DAMAGE_AT_MOST] = at_most
        if not row[USAGE]:  # nothing varies here, and the mean stress remains
            swing[:] = 0.0
            _rate(rule, stresses, doubts, swing, loads[0], 0.0, row)


def _products(rule: Rule, cases: Floats) -> Floats:
    """(nodes, channels, channels) scalar products of the cases' stresses, in the measure of an amplitude."""
    metric = np.diag([0.5] * 3 + [1.0] * 3) * rule.ratio
    metric[:3, :3] += max(1 - rule.ratio / 3, 0) - rule.ratio / 6
    return cases @ metric @ cases.transpose(0, 2, 1)


def _views(products: Floats, loads: Floats) -> Floats:
    """(nodes, views, channels) weights that project each node's path of stress on the directions to count along.

    These are the path's principal axes, and the two diagonals between the first two.
    """
    _, sizes, turn = np.linalg.svd(loads - loads.mean(axis=0), full_matrices=False)
    spread = (turn.T * sizes)[:, sizes > 1e-12 * sizes[0]]
    variances, axes = np.linalg.eigh(spread.T @ products @ spread)
    variances = variances[:, ::-1][:, :6]
    axes = axes[:, :, ::-1][:, :, :6]
    scales = np.where(variances > 1e-10 * variances[:, :1], variances.clip(1e-300) ** -0.5, 0)
    views = (products @ spread @ axes * scales[:, None]).transpose(0, 2, 1)
    diagonals = [views[:, :1] + sign * views[:, 1:2] for sign in (1, -1)] if views.shape[1] > 1 else []
    return np.ascontiguousarray(np.concatenate([views, *diagonals], axis=1))


def rate_history(rule: Rule, cases: Floats, errors: Floats, loads: Floats) -> Floats:
    """For a repeated history of `loads`, which has a row of factors on the cases for each instant.

    Rainflow counting of a projection pairs the instants, each pair is rated by its whole tensors, and the worst
    projection counts. Where the stress keeps its direction, that is the exact count.
    """
    products = _products(rule, cases)
    rows = np.zeros((len(cases), 6))
    share(_rate_signals, len(cases), rule, cases, errors, loads, products, _views(products, loads), rows)
    return rows
