"""`partfem view` in a real window, with real keys and clicks."""

import re

import numpy as np
import pytest

from tests.screen import AVAILABLE, Screen
from tests.viewed import eighth, modes

pytestmark = pytest.mark.skipif(not AVAILABLE, reason="needs Xvfb and xdotool")


def part(picture):
    """Where it is coloured, between the list of fields and the scale."""
    return np.ptp(picture[:, 250:1200], axis=2) > 40


def numbers(line):
    return [float(found) for found in re.findall(r"-?\d[\d.e+-]*", line.partition("=")[2])]


def test_keys_and_clicks_work_the_window(tmp_path):
    result = eighth(factors=(1, 3))
    with Screen(result.save(tmp_path), "--field", "stress_xy") as screen:
        first = screen.wait_for(lambda picture: part(picture).mean() > 0.1)
        assert (np.ptp(first[200:700, 1240:1290], axis=2) > 40).mean() > 0.5  # the scale
        screen.click(560, 330)
        value, x, y, z, *home = numbers(screen.line())
        assert x < 0
        assert home == [-x, abs(y), abs(z)]
        assert value == pytest.approx(3 * x * y, rel=1e-4)
        screen.do("key", "Left")
        assert numbers(screen.line())[0] == pytest.approx(x * y, rel=1e-4)
        screen.do("key", "Down")
        assert screen.line().startswith("Probe: stress yz")
        screen.click(40, 20)
        assert numbers(screen.line())[0] == pytest.approx(result.history[0].probe("von_mises", home), rel=1e-4)
        screen.do("key", "d")
        screen.wait_for(lambda picture: part(picture).sum() > 1.04 * part(first).sum())
        screen.do("key", "x", "bracketleft")
        screen.click(600, 360)
        assert numbers(screen.line())[1] == pytest.approx(x - 0.1, abs=1e-4)
        screen.do("mousemove", 700, 400, "mousedown", 1, "mousemove", 760, 430, "mouseup", 1, "key", "h")
        assert screen.line() == "Hot spot: von Mises stress = 6 MPa at (2, 1, 1)\n"  # so the drag probed nothing
        screen.wait_for(lambda picture: (picture[428:433, 698:703] @ [1, -1, -1]).max() > 40)  # red, in the middle
        screen.do("key", "q")
        assert (screen.viewer.wait(60), screen.viewer.stderr.read()) == (0, b"")


def test_a_mode_oscillates(tmp_path):
    with Screen(modes().save(tmp_path), "--field", "displacement") as screen:
        still = part(screen.wait_for(lambda picture: part(picture).mean() > 0.03))
        screen.do("mousemove", 700, 400, "key", "a")
        screen.wait_for(lambda picture: (part(picture) != still).mean() > 0.02)
        screen.do("key", "a")
        screen.wait_for(lambda picture: (part(picture) == still).all())
        screen.do("key", "Right", "h")
        assert screen.line().startswith("Hot spot: displacement = 6.4e-05 (relative) at (8, ")
