"""The words in the viewer's window: the list of fields, the status, the reading and the key."""

from typing import Any

from fem.view import legend
from fem.view.state import State

_ROW, _MARGIN, _WIDTH = 19, 10, 250  # pixels


def _key(state: State) -> str:
    many = len(state.solution.frames) > 1
    rows = [
        ["Drag: turn", "Shift-drag: pan", "Wheel: zoom", "Click: probe", "H: hot spot", "R: reset view", "K: hide key"],
        ["Up, Down: field", "D, +, -: deformation", "X, Y, Z: cut", "[, ]: move cut", "C: no cut", "Q: close"],
        [f"Left, Right: {'shape' if state.shapes else 'increment'}"] * many
        + [f"A: {'oscillate' if state.shapes else 'play'}"] * (many or state.shapes)
        + ["M: whole part or model"] * bool(state.all_copies.words),
    ]
    return "\n".join("     ".join(row) for row in rows if row)


class Panel:
    def __init__(self, plotter: Any) -> None:
        self._plotter = plotter
        self._texts: list[Any] = []
        self._listed: list[str] = []
        self.visible = True

    def _write(self, number: int, text: str, x: float, y: float, size: int, **style: Any) -> None:
        from vtkmodules.vtkRenderingCore import vtkTextActor

        if number == len(self._texts):
            self._texts.append(vtkTextActor())
        actor = self._texts[number]
        actor.SetInput(text)
        actor.SetPosition(x, y)
        look = actor.GetTextProperty()
        look.SetFontSize(size)
        look.SetColor(style.get("colour", (0.1, 0.1, 0.1)))
        look.SetBold(style.get("bold", False))
        look.SetBackgroundColor(1, 1, 1)
        look.SetBackgroundOpacity(0.85)
        look.SetLineSpacing(1.2)
        look.SetVerticalJustification(2 if style.get("hanging") else 0)
        self._plotter.renderer.AddViewProp(actor)

    def show(self, state: State) -> None:
        height = self._plotter.window_size[1]
        fields = state.fields
        room = max(3, int(0.78 * height) // _ROW - 1)
        first = max(0, min(fields.index(state.field) - room // 2, len(fields) - room))
        self._listed = fields[first : first + room] if self.visible else []
        key = _key(state) if self.visible else "K: show key"
        self._write(0, "\n".join(state.status), _WIDTH, height - _MARGIN, 16, hanging=True)
        self._write(1, key, _WIDTH, _MARGIN, 14, colour=(0.3, 0.33, 0.37))
        self._write(2, state.reading, _WIDTH, 2 * _MARGIN + _ROW * (key.count("\n") + 1), 17, bold=True)
        for row, name in enumerate(self._listed):
            style = {"bold": True, "colour": (0.1, 0.35, 0.7)} if name == state.field else {}
            title = legend.title_of(state.solution, name)
            self._write(3 + row, title, _MARGIN, height - _MARGIN - _ROW * (row + 1), 14, **style)
        for actor in self._texts[3 + len(self._listed) :]:
            actor.SetInput("")

    def field_at(self, x: int, y: int) -> str | None:
        """The listed field at a pixel, counted from the lower left."""
        row = (self._plotter.window_size[1] - _MARGIN - y) // _ROW
        if not 0 <= row < len(self._listed):
            return None
        size = [0.0, 0.0]
        self._texts[3 + row].GetSize(self._plotter.renderer, size)
        return self._listed[row] if x < 2 * _MARGIN + size[0] else None
