"""One frame to learn from."""

from dataclasses import dataclass

from bgmodel.core.arrays import Array

SIDE = 192  # pixels, of a generated frame and of a crop

# CDnet's labels. A ghost has no label there, and shares the shadow's: a change, but no object.
SCENE, SHADOW, UNKNOWN, OBJECT = 0, 50, 170, 255


@dataclass(frozen=True)
class Example:
    frame: Array  # (H, W, 3) uint8
    expected: Array  # its background, likewise
    statistics: Array  # (rows, columns, STATISTICS) float16, on blocks of 4×4 pixels
    labels: Array  # (H, W) uint8
    all_changes_labelled: bool  # real sequences leave their ghosts, and most shadows, as SCENE
