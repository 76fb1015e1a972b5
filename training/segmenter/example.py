"""One frame to learn from."""

from collections.abc import Sequence
from dataclasses import dataclass

from bgmodel.core.arrays import Array

from ..textures import Stock, cutouts


@dataclass(frozen=True)
class Example:
    frame: Array  # (H, W, 3) uint8
    expected: Array  # its background, likewise
    statistics: Array  # (rows, columns, STATISTICS) float16, on blocks of 4×4 pixels
    labels: Array  # (H, W) uint8
    all_changes_labelled: bool  # real sequences leave their ghosts, and most shadows, as SCENE


def stock_of(sequences: Sequence[Sequence[Example]]) -> Stock:
    """Collect some of the real sequences' backgrounds and objects."""
    scenes = [each.expected for examples in sequences for each in examples[:60:20]]
    some = [each for examples in sequences for each in examples[:100:4]]
    return Stock(scenes, [cutout for each in some for cutout in cutouts(each.frame, each.labels)])
