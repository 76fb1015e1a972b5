"""Activity in colour over the grey scene, with a legend beneath."""

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Picture, to_rgb
from bgmodel.core.frames import Display, grey, resized, size_of

NARROWEST = 240  # pixels that the legend needs
TICKS = (0, 0.25, 0.5, 0.75, 1)  # along the scale
CLEAR, OPAQUE = 0.2, 0.85  # the place on the scale from which the colour has this opacity
PAPER, INK = (255, 255, 255), (30, 30, 30)


def heat_map(shares: Array, scene: Picture) -> Array:
    """8-bit RGB. The scale is a square root, so that paths show beside a resting place."""
    most = float(shares.max())
    heat = np.sqrt(shares / (most or 1))
    scene = resized(grey(Display.for_viewing(scene).apply(scene)), size_of(shares))
    opacity = (OPAQUE * np.minimum(heat / CLEAR, 1)).astype(np.float32)
    picture = cv2.blendLinear(_coloured(heat), to_rgb(scene), opacity, 1 - opacity)
    margin = max(0, NARROWEST - picture.shape[1])
    picture = cv2.copyMakeBorder(picture, 0, 0, 0, margin, cv2.BORDER_CONSTANT, value=PAPER)
    return np.vstack([picture, _legend(picture.shape[1], most)])


def _coloured(heat: Array) -> Array:
    levels = (255 * heat).round().astype(np.uint8)
    return cv2.cvtColor(cv2.applyColorMap(levels, cv2.COLORMAP_PLASMA), cv2.COLOR_BGR2RGB)


def _legend(width: int, most: float) -> Array:
    line = max(12, width // 45)  # the height of a line of text
    legend = np.full((4 * line, width, 3), PAPER, np.uint8)

    def write(text: str, row: float, along: float) -> None:
        font, scale, weight = cv2.FONT_HERSHEY_SIMPLEX, line / 32, max(1, line // 18)
        (length, _), _ = cv2.getTextSize(text, font, scale, weight)
        centred = line + along * (width - 2 * line) - length / 2
        origin = int(np.clip(centred, 2, width - length - 2)), int(row * line)
        cv2.putText(legend, text, origin, font, scale, INK, weight, cv2.LINE_AA)

    write("Share of the frames with an object" if most else "No objects were found", 1.2, 0.5)
    if most:
        ramp = np.linspace(0, 1, width - 2 * line)[None]
        legend[int(1.6 * line) : int(2.4 * line), line:-line] = _coloured(ramp)
        for tick in TICKS:
            write(f"{float(f'{100 * most * tick**2:.2g}'):g}%", 3.5, tick)
    return legend
