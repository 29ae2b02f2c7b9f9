"""The interactive window."""

import os
import sys
from collections.abc import Mapping, Sequence
from typing import Any

from fem.post.report_items import Picture
from fem.post.solution import Solution
from fem.view.drawing import run_python
from fem.view.legend import check_picture
from fem.view.state import State

_PROBE = (
    "import pyvista; plotter = pyvista.Plotter(off_screen=False, window_size=[8, 8]); plotter.ren_win.Render(); "
    "raise SystemExit(2 if any(kind in plotter.ren_win.GetClassName() for kind in ('EGL', 'OSOpenGL')) else 0)"
)


def open_window(
    solution: Solution, picture: Picture, design: float | None = None, hot_spots: Sequence[Mapping[str, Any]] = ()
) -> bool:
    """Show the result until the user closes the window. Return False at once if no window can be opened.

    `design` and `hot_spots` are as for `State`.
    """
    check_picture(solution, picture)
    headless = sys.platform == "linux" and not os.environ.get("DISPLAY")
    if headless or run_python(["-c", _PROBE]):
        return False
    import pyvista

    from fem.view.scene import SIZE
    from fem.view.window import Window

    plotter = pyvista.Plotter(window_size=list(SIZE), title="partfem", off_screen=False)
    try:
        Window(plotter, State(solution, picture, design, hot_spots)).listen()
        plotter.show()
    finally:
        plotter.close()
    return True
