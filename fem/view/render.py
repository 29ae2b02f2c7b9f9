"""The child process that draws. Without OpenGL, VTK crashes its process and gives no exception.

It reads a pickled {path: (solution, picture)} on standard input, and answers in the folder that is its argument. The
file READY says that OpenGL works. A file named by each picture's index is empty, or says why that picture failed.
"""

import pickle
import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

from fem.post.report_items import Picture
from fem.post.solution import Solution
from fem.view.drawing import READY, reason_for
from fem.view.legend import limits_of
from fem.view.scene import SIZE, Pose, add_label, add_scene, clear, still_copies
from fem.view.symmetry import on_copies, source_of

_STILLS = 16
_POSES = 7


def _shot(plotter: Any) -> Image.Image:
    """Drawing is what costs, so it happens once a picture, here."""
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkCommonCore import vtkUnsignedCharArray

    window = plotter.ren_win
    pixels = vtkUnsignedCharArray()
    plotter.renderer.ResetCameraClippingRange()
    window.Render()
    window.GetPixelData(0, 0, SIZE[0] - 1, SIZE[1] - 1, 1, pixels, 0)
    return Image.fromarray(vtk_to_numpy(pixels).reshape(SIZE[1], SIZE[0], 3)[::-1].copy())


def _oscillate(plotter: Any, swing: Pose, path: Path) -> None:
    """An animated PNG of one cycle, whose still is the full swing. The way back reuses the way there."""
    stills = []
    for share in np.cos(np.linspace(0, np.pi, _POSES)):
        swing(share)
        stills.append(_shot(plotter))
    sample = Image.fromarray(np.vstack([np.asarray(still)[::4, ::2] for still in stills[:: _POSES // 2]]))
    palette = sample.quantize(255, Image.Quantize.MAXCOVERAGE)
    stills = [still.quantize(palette=palette, dither=Image.Dither.NONE) for still in stills]
    stills[0].save(path, save_all=True, append_images=stills[1:] + stills[-2:0:-1], duration=100, loop=0)


def _animate(plotter: Any, solution: Solution, picture: Picture, path: Path) -> None:
    """An animated PNG, whose still is the last state. Its frames are about evenly spaced in motion."""
    motion = np.array([frame.data["displacement"] for frame in solution.frames])
    way = np.cumsum([0, *np.abs(np.diff(motion, axis=0)).max(axis=(1, 2))])
    chosen = np.unique([*np.abs(way - np.linspace(0, way[-1], _STILLS)[:, None]).argmin(axis=1), len(way) - 1])
    nodes = solution.mesh.nodes()
    copies = still_copies(solution)
    values = np.array(
        [
            on_copies(picture.field, source_of(picture.field, solution.frames[index].data)[nodes], copies)
            for index in chosen
        ]
    )
    picture = replace(picture, limits=picture.limits or limits_of(picture.field, values))
    stills = []
    for index in chosen:
        clear(plotter)
        add_scene(plotter, solution, replace(picture, frame=int(index)), aim=False)
        add_label(plotter, f"{solution.frames[index].time:.4g} s")
        stills.append(_shot(plotter))
    pauses = [220] * (len(stills) - 1) + [1500]
    stills[-1].save(
        path, save_all=True, append_images=stills, default_image=True, duration=pauses, loop=0, compress_level=3
    )


def _draw(plotter: Any, solution: Solution, picture: Picture, path: Path) -> None:
    clear(plotter)
    swing = add_scene(plotter, solution, picture)
    if picture.animated and swing:
        _oscillate(plotter, swing, path)
    elif picture.animated:
        _animate(plotter, solution, picture, path)
    else:
        _shot(plotter).save(path, compress_level=3)


def main() -> None:
    import pyvista

    answers = Path(sys.argv[1])
    orders = pickle.load(sys.stdin.buffer)
    plotter = pyvista.Plotter(off_screen=True, window_size=list(SIZE))  # one for all, so its shaders compile once
    plotter.suppress_rendering = True
    plotter.ren_win.SetSize(*SIZE)
    plotter.add_axes(color="black", viewport=(0, 0, 0.13, 0.2))
    plotter.ren_win.Render()
    (answers / READY).touch()
    for index, (path, (solution, picture)) in enumerate(orders.items()):
        reason = ""
        try:
            _draw(plotter, solution, picture, path)
        except Exception as error:
            reason = reason_for(error)
        (answers / str(index)).write_text(reason, encoding="utf-8", errors="replace")
    plotter.close()


if __name__ == "__main__":
    main()
