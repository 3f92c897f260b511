"""What the tests of several windows do and look at."""

import numpy as np


def seen(window, point, reach=12):
    """The colours on the screen around a point."""
    x, y = point
    return np.asarray(window.screenshot())[y - reach : y + reach, x - reach : x + reach] / 255


def undo(window):
    window.send("key", "ctrl+z")
    window.settle()


def quick_to_draw(window):
    window.ask("area().spaces.active.shading.type = 'SOLID'")
