"""What a result has to show, and the words, colours and scales that go with it."""

import numpy as np

from fem.core.arrays import Floats
from fem.core.errors import InputError, require
from fem.post.fields import FIELDS, LEAST_IS_WORST, field_named, scalar
from fem.post.report_items import Picture
from fem.post.solution import Solution
from fem.view.symmetry import component_of

BANDS = 24
_ROUND_THE_AXIS = {"x": "radial", "y": "axial", "z": "hoop"}


def oscillates(solution: Solution) -> bool:
    """Whether its frames are shapes that stand each for itself, and no history."""
    return solution.description.get("analysis") in ("modal", "buckling", "harmonic")


def has_size(solution: Solution) -> bool:
    """A mode is a shape only: its values may be multiplied by any number."""
    return solution.description.get("analysis") not in ("modal", "buckling")


def check_picture(solution: Solution, picture: Picture) -> None:
    """Refuse what cannot be drawn."""
    count = len(solution.frames)
    require(
        isinstance(picture.frame, int | np.integer) and -count <= picture.frame < count,
        f"This result has no frame {picture.frame!r}. Give a whole number from 0 to {count - 1}.",
    )
    scalar(picture.field, {key: values[:1] for key, values in solution.frames[picture.frame].data.items()})
    if picture.body is not None:
        solution.mesh.region(picture.body)


def fields_of(solution: Solution, frame: int) -> list[str]:
    """Every field that can be drawn from a frame's data, the Cartesian components last."""
    sample = {key: values[:1] for key, values in solution.frames[frame].data.items()}
    found = []
    for name in FIELDS:
        try:
            scalar(name, sample)
        except (InputError, KeyError):
            continue
        if has_size(solution) or name != "safety_factor":
            found.append(name)
    return sorted(found, key=lambda name: component_of(name) is not None)


def title_of(solution: Solution, name: str) -> str:
    title = field_named(name).title
    if solution.description["formulation"] == "axisymmetric" and component_of(name):
        title += f" ({'-'.join(_ROUND_THE_AXIS[axis] for axis in dict.fromkeys(name.rpartition('_')[2]))})"
    return title


def unit_of(solution: Solution, name: str) -> str:
    return in_units(solution, field_named(name).unit) if has_size(solution) else "(relative)"


def in_units(solution: Solution, unit: str) -> str:
    """A deck has none."""
    return "" if solution.description.get("unitless") else unit


def frame_label(solution: Solution, index: int) -> str:
    frame = solution.frames[index]
    count = len(solution.frames)
    match solution.description.get("analysis"):
        case "modal":
            return f"Mode {frame.step}: {_figure(frame.time)} {in_units(solution, 'Hz')}".strip()
        case "buckling":
            return f"Mode {frame.step}: factor {_figure(frame.time)}"
        case "harmonic":
            return f"Response at {_figure(frame.time)} Hz"
    time = f"{frame.time:.4g} {in_units(solution, 's')}".strip()
    return f"Increment {index % count + 1} of {count}: step {frame.step}, time {time}" if count > 1 else ""


def _figure(value: float) -> str:
    return f"{value:.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.4g}"


def visible_scale(solution: Solution, index: int) -> float:
    """A round factor that makes the largest motion about a tenth of the part. A history has one for all its frames."""
    frames = [solution.frames[index]] if oscillates(solution) else solution.frames
    largest = max(np.linalg.norm(frame.data["displacement"], axis=1).max() for frame in frames)
    if not largest > 0:
        return 1.0
    exact = 0.12 * solution.mesh.extent / largest
    power = 10.0 ** np.floor(np.log10(exact))
    return float(max(step for step in (1, 1.5, 2, 3, 5, 7) if step == 1 or step * power <= exact) * power)


def limits_of(name: str, values: Floats) -> tuple[float, float]:
    """The ends of the colour scale. Rounding errors in a uniform field get no colours of their own."""
    low = float(values.min())
    high = float(values.max())
    high = min(high, 5 * low) if name in LEAST_IS_WORST else high
    low = 0.0 if abs(low) < 1e-9 * high and name not in LEAST_IS_WORST else low
    pad = 1e-3 * abs(high) or 1.0
    return (low, high) if high - low > 1e-6 * pad else (low - pad, high + pad)


def shades_of(name: str) -> Floats:
    """Rows of red, green and blue, with red for the worst. The ends of the map are too dark to show a shape."""
    import matplotlib

    shades = matplotlib.colormaps["turbo"](np.linspace(0.07, 0.95, BANDS))[:, :3]
    return shades[::-1] if name in LEAST_IS_WORST else shades
