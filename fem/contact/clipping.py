"""The overlap of pairs of intervals or of convex polygons, as simplices. All pairs are clipped at once."""

import numpy as np

from fem.core.arrays import Floats, Ints

_MOST_CORNERS = 8


def _cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _polygons(windows: Floats, subjects: Floats) -> tuple[Floats, Ints]:
    """Sutherland and Hodgman's method. The windows run counter-clockwise."""
    corners = subjects
    counts = np.full(len(subjects), subjects.shape[1])
    for start, end in zip(windows.transpose(1, 0, 2), np.roll(windows, -1, axis=1).transpose(1, 0, 2), strict=True):
        index = np.arange(corners.shape[1])
        valid = index < counts[:, None]
        after = (index + 1) % np.maximum(counts, 1)[:, None]
        depth = _cross((end - start)[:, None], corners - start[:, None])
        following = np.take_along_axis(corners, after[..., None], 1)
        next_depth = np.take_along_axis(depth, after, 1)
        crosses = valid & (depth * next_depth < 0)
        share = depth / np.where(crosses, depth - next_depth, 1.0) * crosses
        listed = np.stack([corners, corners + share[..., None] * (following - corners)], axis=2)
        kept = np.stack([valid & (depth >= 0), crosses], axis=2).reshape(len(corners), -1)
        order = np.argsort(~kept, axis=1, kind="stable")[:, :_MOST_CORNERS]
        corners = np.take_along_axis(listed.reshape(len(corners), -1, 2), order[..., None], 1)
        counts = np.minimum(kept.sum(axis=1), _MOST_CORNERS)
    return corners, counts


def overlaps(windows: Floats, subjects: Floats) -> tuple[Ints, Floats, Floats]:
    """From (pairs, corners, 1 or 2) arrays: each simplex's pair, its corners, and the share of the window it covers."""
    if windows.shape[2] == 1:
        low = np.maximum(windows.min(axis=1), subjects.min(axis=1))
        high = np.minimum(windows.max(axis=1), subjects.max(axis=1))
        pairs = np.arange(len(windows))
        simplices = np.stack([low, high], axis=1)
        shares = ((high - low) / np.ptp(windows, axis=1))[:, 0]
    else:
        corners, counts = _polygons(windows, subjects)
        pairs, second = np.nonzero(np.arange(2, _MOST_CORNERS) < counts[:, None])
        simplices = corners[pairs[:, None], np.column_stack([0 * second, second + 1, second + 2])]
        whole = _cross(windows, np.roll(windows, -1, axis=1)).sum(axis=1)
        shares = np.abs(_cross(simplices[:, 1] - simplices[:, 0], simplices[:, 2] - simplices[:, 0])) / whole[pairs]
    kept = shares > 1e-11
    return pairs[kept], simplices[kept], shares[kept]
