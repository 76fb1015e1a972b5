"""Random pictures to build scenes from. All are float32, and colours run from 0 to 255."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from bgmodel.core.arrays import Array

from .sequences import OBJECT, UNKNOWN

SIDE = 192  # pixels, of a generated frame


class Chance:
    """One seeded source of every kind of draw."""

    def __init__(self, *seed: int) -> None:
        self.random = np.random.default_rng(seed)

    def of(self, probability: float) -> bool:
        return bool(self.random.random() < probability)

    def between(self, low: float, high: float) -> float:
        return low + (high - low) * float(self.random.random())

    def scale(self, low: float, high: float) -> float:
        """Uniform in its logarithm."""
        return math.exp(self.between(math.log(low), math.log(high)))

    def below(self, count: int) -> int:
        return int(self.random.integers(count))

    def normal(self, *shape: int) -> Array:
        return self.random.standard_normal(shape, np.float32)

    def colour(self) -> Array:
        """Most things are not vivid."""
        return (self.between(-10, 262) + self.scale(2, 60) * self.normal(3)).clip(0, 255)

    def field(self, grain: float, side: int = SIDE, stretch: float = 1) -> Array:
        """(side, side) smooth noise of about unit spread, `stretch` times as wide as it is high."""
        coarse = self.normal(int(side / grain) + 2, int(side / grain / stretch) + 2)
        return cv2.resize(coarse, (side, side), interpolation=cv2.INTER_CUBIC)

    def region(self, softness: float = 0.05) -> Array:
        """(SIDE, SIDE) from 0 to 1: large patches that cover any share of the picture."""
        height = self.field(self.scale(50, 200)) + 0.15 * self.field(10) + self.between(-0.8, 1.2)
        return (height / softness).clip(0, 1)


@dataclass(frozen=True)
class Stock:
    """Real pictures, from the sequences that are trained on."""

    scenes: list[Array]  # (H, W, 3) uint8
    cutouts: list[Array]  # (H, W, 4) uint8: objects, with their opacity


def cutouts(frame: Array, labels: Array) -> list[Array]:
    """The objects that lie wholly in the frame."""
    count, parts, boxes, _ = cv2.connectedComponentsWithStats(np.uint8(labels == OBJECT))
    found = []
    for part in range(1, count):
        left, top, width, height, area = boxes[part]
        box = np.s_[top : top + height, left : left + width]
        inside = left and top and left + width < parts.shape[1] and top + height < len(parts)
        if area > 250 and inside and np.mean(labels[box] == UNKNOWN) < 0.3:
            found.append(np.dstack([frame[box], np.uint8(parts[box] == part) * 255]))
    return found


def texture(chance: Chance, stock: Stock, side: int = SIDE) -> Array:
    """(side, side, 3): a piece of a real scene, overlapping shapes, or a surface."""
    if stock.scenes and chance.of(0.45):
        return _piece(chance, stock.scenes[chance.below(len(stock.scenes))], side)
    return _dead_leaves(chance, side) if chance.of(0.5) else surface(chance, side)


def surface(chance: Chance, side: int = SIDE) -> Array:
    """One colour, with anything from no texture at all to a strong one."""
    picture = np.tile(chance.colour(), (side, side, 1))
    strength, coloured = chance.scale(0.4, 30) * chance.of(0.85), chance.of(0.3)
    for grain in (chance.scale(1, 3), chance.scale(4, 12), chance.scale(20, 120)):
        layers = [chance.field(grain, side) for _ in range(3 if coloured else 1)]
        picture += strength * chance.between(0, 1) * np.dstack(layers)
    return picture.clip(0, 255)


def _piece(chance: Chance, scene: Array, side: int) -> Array:
    length = max(2, min(int(side * chance.scale(0.4, 1.6)), *scene.shape[:2]))
    top, left = (chance.below(limit - length + 1) for limit in scene.shape[:2])
    piece = scene[top : top + length, left : left + length]
    return cv2.resize(piece, (side, side), interpolation=cv2.INTER_CUBIC).astype(np.float32)


def _dead_leaves(chance: Chance, side: int) -> Array:
    """Shapes of all sizes that hide each other, which have the statistics of natural pictures."""
    base, contrast = chance.colour(), chance.scale(0.15, 1)
    picture = np.tile(base.astype(np.uint8), (side, side, 1))
    for size in sorted(chance.scale(2, side) for _ in range(int(chance.scale(3, 90))))[::-1]:
        colour = (base + contrast * (chance.colour() - base)).tolist()
        centre = chance.between(0, side), chance.between(0, side)
        angle = chance.between(0, 180) if chance.of(0.5) else 0
        shape = centre, (size, size * chance.scale(0.05, 1.5)), angle
        if chance.of(0.4):
            cv2.ellipse(picture, shape, colour, cv2.FILLED, cv2.LINE_AA)
        else:
            cv2.fillConvexPoly(picture, np.int32(cv2.boxPoints(shape)), colour, cv2.LINE_AA)
    grain = surface(chance, side)
    return (picture + 0.4 * (grain - grain.mean(axis=(0, 1)))).clip(0, 255)


def colour_change(chance: Chance) -> tuple[Array, float, float]:
    """Draw a 3×3 matrix for another hue or for grey. Return it with its gain and saturation."""
    gain = chance.scale(0.45, 1.3) if chance.of(0.6) else 1
    saturation = 0 if chance.of(0.2) else chance.scale(0.6, 1.6)
    luma = np.tile(np.float32([0.299, 0.587, 0.114]), (3, 1))
    hue = cv2.Rodrigues(np.full(3, chance.between(-1.8, 1.8) * chance.of(0.4)))[0]
    return gain * (luma + saturation * (np.eye(3) - luma) @ hue), gain, saturation
