"""Generated examples: a short clip, a background with a real one's flaws, and exact labels."""

import cv2
import numpy as np

from bgmodel.core.arrays import Array
from bgmodel.core.frames import largest_difference
from bgmodel.foreground.model import BlockResidual, ResidualStatistics
from bgmodel.foreground.model.comparison import planes_of
from bgmodel.foreground.model.residuals import STATISTICS

from ..camera import filmed, rendered
from ..objects import Mover, shade_of
from ..sequences import OBJECT, SHADOW
from ..textures import SIDE, Chance, Stock
from .example import Example
from .settings import any_setting

FRAMES, EXAMPLES = 16, 3  # of a clip, and how many of its frames are kept


def generate(stock: Stock, seed: int, number: int) -> list[Example]:
    chance = Chance(seed, number)
    setting, crisp = any_setting(chance, stock, FRAMES), chance.of(0.25)
    empties, movers, depth = setting.empties, setting.movers, np.float32(setting.shadow_depth)
    staged = (_staged(empty, movers, n, depth, crisp=crisp) for n, empty in enumerate(empties))
    pictures, labels = zip(*staged, strict=True)

    # The empty scene is filmed too, so that its noise and its codec are the frames'.
    scene = np.mean(empties[-1 if chance.of(0.3) else -2 - chance.below(FRAMES - 1) :], axis=0)
    shots = (rendered if crisp else filmed)(chance, [*pictures, scene, scene, scene])
    frames, young = shots[:FRAMES], chance.of(0.27)  # a live run that has only just begun
    true = np.float32(shots[-1] if young and chance.of(0.4) else np.mean(shots[FRAMES:], axis=0))
    if chance.of(0.25) and not crisp:  # as warping does
        true = cv2.GaussianBlur(true, (0, 0), chance.scale(0.4, 1))
    expected = _flawed(chance, true, frames, labels[0], young=young).round().astype(np.uint8)
    ghosts = np.any(labels, axis=0) & (largest_difference(np.float32(expected), true) > 10)

    seen = chance.below(FRAMES - EXAMPLES) * chance.of(0.85) if young else FRAMES
    statistics = _statistics(frames[1 : 1 + seen], expected)
    kept = range(1 + seen, 1 + seen + EXAMPLES) if young else range(2, FRAMES, 5)
    return [
        Example(
            frames[n], expected, statistics, np.maximum(labels[n], np.uint8(SHADOW) * ghosts), True
        )
        for n in kept
    ]


def _staged(
    empty: Array, movers: list[Mover], frame: int, depth: Array, *, crisp: bool
) -> tuple[Array, Array]:
    """One frame with its objects, and its labels."""
    shade, cover = shade_of(movers, frame), np.zeros((SIDE, SIDE), np.float32)
    picture = empty * (1 - shade[..., None] * depth) if shade.any() else empty.copy()
    for mover in movers:
        mover.sprite.draw(picture, cover, mover.path[frame], crisp=crisp)
    return picture, np.uint8(np.where(cover > 0.5, OBJECT, SHADOW * (shade * abs(depth[1]) > 0.05)))


def _flawed(
    chance: Chance, true: Array, frames: list[Array], first: Array, *, young: bool
) -> Array:
    """The background, perhaps with ghosts: a median's, a mean's, or the `first` frame's."""
    if not young and chance.of(0.12):
        return np.float32(np.sort(frames, axis=0)[FRAMES // 2])
    if chance.of(0.15 if young else 0.06):
        mean = np.mean(frames[: 3 + chance.below(FRAMES)], axis=0, dtype=np.float32)
        return true + chance.between(0.4, 1) * (mean - true)
    if not chance.of(0.75 if young else 0.12):
        return true
    ghost = cv2.dilate(np.float32(first > 0), np.ones((5, 5))) * (1 if young else chance.region())
    ghost *= 1 if chance.of(0.65) else chance.between(0.15, 0.9)
    return true + ghost[..., None] * (frames[0] - true)


def _statistics(frames: list[Array], expected: Array) -> Array:
    if not frames:
        return np.zeros((SIDE // 4, SIDE // 4, STATISTICS), np.float16)
    scene = planes_of(expected, 2)
    sample = [BlockResidual.of(planes_of(frame, 2) - scene) for frame in frames]
    return ResidualStatistics.of(sample).values.astype(np.float16)
