"""The overlap of pairs of intervals or of convex polygons, as simplices. All pairs are clipped at once."""

import numpy as np

from fem.core.arrays import Floats, Ints

_MAX_CORNERS = 8


def _cross(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def _clip_polygons(windows: Floats, subjects: Floats) -> tuple[Floats, Ints]:
    """Clip each subject to its counter-clockwise window, by Sutherland and Hodgman's method.

    Return the padded corners of each overlap, and how many it has.
    """
    corners = subjects
    counts = np.full(len(subjects), subjects.shape[1])
    for start, end in zip(windows.transpose(1, 0, 2), np.roll(windows, -1, axis=1).transpose(1, 0, 2), strict=True):
        index = np.arange(corners.shape[1])
        is_corner = index < counts[:, None]
        next_index = (index + 1) % np.maximum(counts, 1)[:, None]
        depth = _cross((end - start)[:, None], corners - start[:, None])
        next_corners = np.take_along_axis(corners, next_index[..., None], 1)
        next_depth = np.take_along_axis(depth, next_index, 1)
        crosses = is_corner & (depth * next_depth < 0)
        fraction = depth / np.where(crosses, depth - next_depth, 1.0) * crosses
        candidates = np.stack([corners, corners + fraction[..., None] * (next_corners - corners)], axis=2)
        is_kept = np.stack([is_corner & (depth >= 0), crosses], axis=2).reshape(len(corners), -1)
        order = np.argsort(~is_kept, axis=1, kind="stable")[:, :_MAX_CORNERS]
        corners = np.take_along_axis(candidates.reshape(len(corners), -1, 2), order[..., None], 1)
        counts = np.minimum(is_kept.sum(axis=1), _MAX_CORNERS)
    return corners, counts


def overlaps(windows: Floats, subjects: Floats) -> tuple[Ints, Floats, Floats]:
    """Split the overlaps of (pairs, corners, 1 or 2) arrays into simplices.

    Return each simplex's pair, its corners, and the fraction of the window that it covers.
    """
    if windows.shape[2] == 1:
        low = np.maximum(windows.min(axis=1), subjects.min(axis=1))
        high = np.minimum(windows.max(axis=1), subjects.max(axis=1))
        pairs = np.arange(len(windows))
        simplices = np.stack([low, high], axis=1)
        fractions = ((high - low) / np.ptp(windows, axis=1))[:, 0]
    else:
        corners, counts = _clip_polygons(windows, subjects)
        pairs, fan_index = np.nonzero(np.arange(2, _MAX_CORNERS) < counts[:, None])
        simplices = corners[pairs[:, None], np.column_stack([0 * fan_index, fan_index + 1, fan_index + 2])]
        window_areas = _cross(windows, np.roll(windows, -1, axis=1)).sum(axis=1)
        areas = np.abs(_cross(simplices[:, 1] - simplices[:, 0], simplices[:, 2] - simplices[:, 0]))
        fractions = areas / window_areas[pairs]  # both areas are doubled
    is_significant = fractions > 1e-11
    return pairs[is_significant], simplices[is_significant], fractions[is_significant]
