"""What moves through a generated scene: alone, in lanes or in swarms, with or without shadows."""

from dataclasses import dataclass
from typing import Self

import cv2
import numpy as np

from bgmodel.core.arrays import Array

from .textures import SIDE, Chance, Stock, surface, texture


@dataclass(frozen=True)
class Sprite:
    colours: Array  # (h, w, 3) float32
    opacity: Array  # (h, w) float32, from 0 to 1
    relative: bool = False  # the colours are added to the scene's, as a faint thing's are
    strength: float = 1  # below 1, the scene shows through it

    def draw(self, picture: Array, cover: Array, centre: Array, *, crisp: bool = False) -> None:
        """Into the picture, and into the map of how much of each pixel objects cover."""
        if overlap := _overlap(self.opacity, centre, cover):
            here, own = overlap
            opacity, colours = self.opacity[own], self.colours[own]
            opacity = opacity.round() if crisp else opacity
            change = colours if self.relative else colours - picture[here]
            picture[here] += self.strength * opacity[..., None] * change
            np.maximum(cover[here], opacity, out=cover[here])


@dataclass(frozen=True)
class Mover:
    sprite: Sprite
    path: Array  # (frames, 2): its centre's x and y
    shadow: Array | None  # (h, w) float32 from 0 to 1, with the same centre


@dataclass(frozen=True)
class Lighting:
    """How objects cast their shadows."""

    sun: Array | None  # (2,): the shadows' direction and length; None if there are none
    softness: float  # pixels
    from_above: bool  # whether the camera looks down

    @classmethod
    def of(cls, chance: Chance) -> Self:
        sun = chance.normal(2) * chance.scale(0.2, 1.2) if chance.of(0.6) else None
        return cls(sun, chance.scale(0.25, 4.5), chance.of(0.35))

    def shadow(self, body: Sprite) -> Array | None:
        if self.sun is None:
            return None
        shape = (_from_above if self.from_above else _from_the_side)(body.opacity, self.sun)
        return cv2.GaussianBlur(shape, (0, 0), min(self.softness, 0.5 + len(shape) / 40))


def _overlap(patch: Array, centre: Array, picture: Array) -> tuple[tuple, tuple] | None:
    here, own = [], []
    for length, middle, limit in zip(patch.shape, centre[::-1], picture.shape, strict=True):
        start = int(middle) - length // 2
        first, last = max(start, 0), min(start + length, limit)
        if first >= last:
            return None
        here.append(slice(first, last))
        own.append(slice(first - start, last - start))
    return tuple(here), tuple(own)


def shade_of(movers: list[Mover], frame: int) -> Array:
    """(SIDE, SIDE) float32: how deep each pixel lies in their shadows, from 0 to 1."""
    shade = np.zeros((SIDE, SIDE), np.float32)
    for mover in movers:
        shadow = mover.shadow
        if shadow is not None and (overlap := _overlap(shadow, mover.path[frame], shade)):
            np.maximum(shade[overlap[0]], shadow[overlap[1]], out=shade[overlap[0]])
    return shade


def population(chance: Chance, stock: Stock, frames: int) -> list[Mover]:
    kind = chance.between(0, 1)
    if kind < 0.1:
        return []
    if kind < 0.29:
        return _swarm(chance, stock, frames)
    lighting = Lighting.of(chance)
    if kind < 0.46:
        size = chance.scale(8, 70)
        sprites = [sprite(chance, stock, size * chance.scale(0.7, 1.4)) for _ in range(6)]
        paths = lanes(chance, size, frames)
    else:
        size = chance.scale(30, 330) if chance.of(0.55) else chance.scale(4, 50)
        count = 1 + chance.below(2 if size > 100 else 5)
        sprites = [sprite(chance, stock, size * chance.scale(0.6, 1.5)) for _ in range(count)]
        paths = [straight_path(chance, size, frames, lingers=chance.of(0.3)) for _ in sprites]
    shadows = [lighting.shadow(each) for each in sprites]
    kinds = len(sprites)
    return [Mover(sprites[n % kinds], path, shadows[n % kinds]) for n, path in enumerate(paths)]


def sprite(chance: Chance, stock: Stock, size: float) -> Sprite:
    """An object of about this length: a real one, or a shape that is flat, faint or textured."""
    side = max(3, round(size))
    if stock.cutouts and side > 12 and chance.of(0.4):
        return _real(chance, stock.cutouts[chance.below(len(stock.cutouts))], side)
    opacity = _silhouette(chance, side)
    if chance.of(0.12) and side < 40:
        contrast = chance.scale(6, 40) * (1 if chance.of(0.4) else -1)
        return Sprite(np.full((side, side, 3), contrast, np.float32), opacity, relative=True)
    colours = texture(chance, stock, side) if chance.of(0.45) else surface(chance, side)
    if chance.of(0.15):  # grey, as a shadow is
        colours[:] = colours.mean(axis=2, keepdims=True)
    if chance.of(0.3):  # as trousers differ from a coat
        colours[chance.below(side) :] = surface(chance, side)[0]
    return Sprite(colours, opacity)


def _real(chance: Chance, cutout: Array, side: int) -> Sprite:
    factor = min(side / max(cutout.shape[:2]), 4)
    size = [max(2, round(length * factor)) for length in cutout.shape[1::-1]]
    resized = cv2.resize(cutout.astype(np.float32), size, interpolation=cv2.INTER_AREA)
    colours = resized[..., chance.random.permutation(3)] * chance.scale(0.35, 1.6)
    return Sprite(colours.clip(0, 255), resized[..., 3] / 255)


def _silhouette(chance: Chance, side: int) -> Array:
    """A body with a few parts or limbs, or a plain box or ellipse."""
    large = side * (4 if side < 40 else 1)
    drawn, middle = np.zeros((large, large), np.uint8), (large / 2 - 0.5,) * 2
    plain, slimness = chance.of(0.4), chance.scale(0.25 if side > 7 else 0.7, 1)
    angle = 90 * chance.below(2) if chance.of(0.6) else chance.between(0, 180)
    parts = [(middle, np.array([1, slimness]) * large * (0.95 if plain else 0.75), angle)]
    for _ in range(0 if plain else 1 + chance.below(6)):
        centre = np.add(middle, large * 0.14 * chance.normal(2).clip(-2, 2))
        lengths = np.array([chance.between(0.2, 0.5), chance.scale(0.03, 0.35)]) * large
        parts.append((centre, lengths, chance.between(0, 180)))
    for centre, lengths, turn in parts:
        shape = tuple(map(float, centre)), tuple(map(float, lengths)), turn
        if chance.of(0.55):
            cv2.ellipse(drawn, shape, 255, cv2.FILLED)
        else:
            cv2.fillConvexPoly(drawn, np.int32(cv2.boxPoints(shape).round()), 255)
    return cv2.resize(drawn, (side, side), interpolation=cv2.INTER_AREA) / np.float32(255)


def _from_the_side(opacity: Array, sun: Array) -> Array:
    """The silhouette laid on the ground from its lowest point. A wide thing has shade beneath."""
    height, width = opacity.shape
    rows, columns = (np.flatnonzero(opacity.max(axis) > 0.5) for axis in (1, 0))
    foot = float(rows[-1] if len(rows) else height)
    across, down = sun.clip(-1.3, 1.3) * (1, 0.5)
    down = np.copysign(max(abs(down), 0.12), down)
    cast = _moved(opacity, [[1, -across, across * foot], [0, -down, (1 + down) * foot]])
    if len(columns) < len(rows):
        return cast
    return np.maximum(cast, _moved(opacity, [[1, 0, 0.08 * across * width], [0, 1, 0.07 * height]]))


def _from_above(opacity: Array, sun: Array) -> Array:
    """The silhouette beside itself, and drawn out, as a camera over an arena sees it."""
    across, down = (0.5 * sun).clip(-0.5, 0.5)
    side = len(opacity)
    wider, taller = 1 + 2 * abs(across), 1 + abs(down)
    shifts = side * (across + (1 - wider) / 2), side * (down + (1 - taller) / 2)
    return _moved(opacity, [[wider, 0, shifts[0]], [0, taller, shifts[1]]])


def _moved(opacity: Array, affine: list[list[float]]) -> Array:
    """On a square with the same centre, and three times the side."""
    side = 3 * max(opacity.shape)
    matrix = np.float32(affine)
    matrix[:, 2] += (side - np.array(opacity.shape[::-1])) // 2
    return cv2.warpAffine(opacity, matrix, (side, side))


def straight_path(chance: Chance, size: float, frames: int, *, lingers: bool = False) -> Array:
    """Straight, and in again at the other side. One who lingers may never leave."""
    steps = np.ones(frames)
    if lingers:
        steps[chance.below(frames // 2) * chance.of(0.6) :][: 4 + chance.below(frames)] = 0.01
    speed = chance.scale(0.08, 1.5) * max(size, 12)
    heading = chance.between(0, 2 * np.pi)
    travel = np.cumsum(steps)[:, None] * speed * np.array([np.cos(heading), np.sin(heading)])
    margin = size * (0.3 if lingers else chance.between(0.3, 1))
    return (chance.random.uniform(0, SIDE, 2) + margin + travel) % (SIDE + 2 * margin) - margin


def lanes(chance: Chance, size: float, frames: int) -> list[Array]:
    """Traffic, which hides one lane in up to half of the frames."""
    heading, paths = chance.between(0, np.pi), []
    along = np.array([np.cos(heading), np.sin(heading)])
    length = 1.3 * SIDE + size
    for _ in range(1 + chance.below(4)):
        middle = SIDE / 2 + chance.between(-0.45, 0.45) * SIDE * along[::-1] * (1, -1)
        travel = np.arange(frames)[:, None] * chance.scale(0.3, 2.5) * size
        for _ in range(1 + int(chance.between(0.15, 0.8) * length / size)):
            position = (travel + chance.between(0, length)) % length - length / 2
            paths.append(middle + position * along + 0.1 * size * chance.normal(2))
    return paths


def _swarm(chance: Chance, stock: Stock, frames: int) -> list[Mover]:
    """Many things of one kind: insects, fish, or particles under a microscope."""
    size, colour = chance.scale(3, 18), chance.colour()
    count = int(np.clip(chance.scale(0.01, 0.8) * (SIDE / size) ** 2, 2, 700))
    faint, contrast = chance.of(0.5), chance.scale(9, 60) * (1 if chance.of(0.3) else -1)
    sprites = []
    for _ in range(8):
        side = max(3, round(size * chance.scale(0.8, 1.25)))
        opacity = _silhouette(chance, side)
        if faint:
            opacity = cv2.GaussianBlur(np.pad(opacity, 2), (0, 0), chance.scale(0.4, 1.2))
            opacity /= opacity.max() + 1e-6
        shade = contrast * chance.scale(0.5, 1.3) if faint else colour
        sprites.append(Sprite(np.full((*opacity.shape, 3), shade, np.float32), opacity, faint))
    return [Mover(sprites[n % 8], straight_path(chance, size, frames), None) for n in range(count)]
