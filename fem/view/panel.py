"""The words in the viewer's window: the list of fields, the status, the reading and the key."""

from typing import Any

from fem.view import legend
from fem.view.scene import STRIP
from fem.view.state import State

# In pixels.
_ROW = 19
_MARGIN = 10
_WIDTH = 250

_FIRST_FIELD = 4  # among the texts


def _key_bindings(state: State) -> str:
    has_frames = len(state.solution.frames) > 1
    optional = []
    if has_frames:
        optional.append("Left, Right: shape" if state.oscillates else "Left, Right: increment")
    if state.oscillates:
        optional.append("A: oscillate")
    elif has_frames:
        optional.append("A: play")
    if state.hot_spots:
        optional.append("N: next numbered hot spot")
    if state.can_explode:
        optional.append("E: open the joints")
    if state.all_copies.words:
        optional.append("M: whole part or model")
    rows = [
        ["Drag: turn", "Shift-drag: pan", "Wheel: zoom", "Click: probe", "H: hot spot", "R: reset view", "K: hide key"],
        ["Up, Down: field", "D, +, -: deformation", "X, Y, Z: cut", "[, ]: move cut", "C: no cut", "Q: close"],
        optional,
    ]
    return "\n".join("     ".join(row) for row in rows if row)


class Panel:
    def __init__(self, plotter: Any) -> None:
        self._plotter = plotter
        self._texts: list[Any] = []
        self._listed: list[str] = []
        self.visible = True

    def _write(self, index: int, text: str, x: float, y: float, size: int, **style: Any) -> None:
        from vtkmodules.vtkRenderingCore import vtkTextActor

        if index == len(self._texts):
            self._texts.append(vtkTextActor())
        actor = self._texts[index]
        actor.SetInput(text)
        actor.SetPosition(x, y)
        font = actor.GetTextProperty()
        font.SetFontSize(size)
        font.SetColor(style.get("colour", (0.1, 0.1, 0.1)))
        font.SetBold(style.get("bold", False))
        font.SetBackgroundColor(1, 1, 1)
        font.SetBackgroundOpacity(0.85)
        font.SetLineSpacing(1.2)
        font.SetVerticalJustification(2 if style.get("hanging") else 0)
        self._plotter.renderer.AddViewProp(actor)

    def show(self, state: State) -> None:
        width, height = self._plotter.window_size
        fields = state.fields
        row_count = max(3, int(0.78 * height) // _ROW - 1)
        first = max(0, min(fields.index(state.field) - row_count // 2, len(fields) - row_count))
        self._listed = fields[first : first + row_count] if self.visible else []
        bindings = _key_bindings(state) if self.visible else "K: show key"
        self._write(0, "\n".join(state.status), _WIDTH, height - _MARGIN, 16, hanging=True)
        self._write(1, bindings, _WIDTH, _MARGIN, 14, colour=(0.3, 0.33, 0.37))
        self._write(2, state.reading, _WIDTH, 2 * _MARGIN + _ROW * (bindings.count("\n") + 1), 17, bold=True)
        spots = "\n".join(state.hot_spot_list) if self.visible else ""
        self._write(3, spots, STRIP * width - _WIDTH, height - _MARGIN, 14, hanging=True)
        for row, name in enumerate(self._listed):
            style = {"bold": True, "colour": (0.1, 0.35, 0.7)} if name == state.field else {}
            title = legend.title_of(state.solution, name)
            self._write(_FIRST_FIELD + row, title, _MARGIN, height - _MARGIN - _ROW * (row + 1), 14, **style)
        for actor in self._texts[_FIRST_FIELD + len(self._listed) :]:
            actor.SetInput("")

    def field_at(self, x: int, y: int) -> str | None:
        """Return the field that is listed at a pixel, counted from the lower left."""
        row = (self._plotter.window_size[1] - _MARGIN - y) // _ROW
        if not 0 <= row < len(self._listed):
            return None
        size = [0.0, 0.0]
        self._texts[_FIRST_FIELD + row].GetSize(self._plotter.renderer, size)
        return self._listed[row] if x < 2 * _MARGIN + size[0] else None
