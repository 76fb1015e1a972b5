"""Generated clips: a restless scene, objects that pass or that never leave, and exact labels."""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from bgmodel.core.arrays import Array

from ..camera import filmed, rendered
from ..objects import Lighting, Mover, population, shade_of, sprite
from ..scenery import GRID, empty_frames, flow, warped
from ..sequences import OBJECT, SHADOW, UNKNOWN
from ..textures import SIDE, Chance, Stock
from .footage import CLIP_SIDE, Clip, Footage
from .restless import course, restless_effects

SURE_SHADE, FAINT_SHADE = 0.15, 0.06  # Between these shares of the light, either answer will do.


@dataclass(frozen=True)
class Layer:
    """Some objects in one frame. Each array is float32, with sides of SIDE."""

    colours: Array  # multiplied by the opacity
    opacity: Array
    shade: Array


def generate(stock: Stock, footage: Sequence[Footage], seed: int, number: int) -> Clip:
    """Make one clip. Its real objects come from the `footage`, which must be fully labelled."""
    chance = Chance(seed, number)
    count = 16 if chance.of(0.5) else int(chance.scale(4, 16))
    pictures = (
        empty_frames(chance, stock, count) if chance.of(0.5) else _still(chance, stock, count)
    )
    for effect in restless_effects(chance, stock, count):
        pictures = [effect(picture, n) for n, picture in enumerate(pictures)]

    lighting = Lighting.of(chance)
    groups = [
        _transplanted(chance, footage, count)
        if footage and chance.of(0.3)
        else _lingering(chance, stock, lighting, count, *_placement(chance))
        for _ in range(chance.random.choice([0, 0, 1, 1, 1, 1, 2, 2, 3, 5]))
    ]
    if chance.of(0.12):
        groups += _crowd(chance, stock, lighting, count)
    movers = population(chance, stock, count) if chance.of(0.25) else []
    depth = chance.between(0.1, 0.7)
    staged = (
        _staged(picture, [group[n] for group in groups], movers, n, depth)
        for n, picture in enumerate(pictures)
    )
    pictures, labels = map(list, zip(*staged, strict=True))
    frames = (rendered if chance.of(0.15) else filmed)(chance, pictures)
    return _reduced(chance, frames, labels)


def _still(chance: Chance, stock: Stock, count: int) -> list[Array]:
    """Make a calm scene. Some hold shapes like the objects', which are scene as they never move."""
    (picture,) = empty_frames(chance, stock, 1)
    for _ in range(chance.below(4) * chance.of(0.5)):
        centre = chance.random.uniform(0, SIDE, 2)
        sprite(chance, stock, chance.scale(10, 120)).draw(picture, picture[..., 0] * 0, centre)
    return [picture] * count


def _placement(chance: Chance) -> tuple[float, Array]:
    """Return an object's size and its centre, in pixels."""
    size = chance.scale(35, 230) if chance.of(0.7) else chance.scale(12, 45)
    return size, chance.random.uniform(0.05 * SIDE, 0.95 * SIDE, 2)


def _crowd(chance: Chance, stock: Stock, lighting: Lighting, count: int) -> list[list[Layer]]:
    """Make a few small objects that stand close together."""
    size, centre = chance.scale(20, 70), chance.random.uniform(0.2 * SIDE, 0.8 * SIDE, 2)
    centres = centre + 0.5 * size * chance.normal(2 + chance.below(4), 2)
    return [_lingering(chance, stock, lighting, count, size, each) for each in centres]


def _lingering(
    chance: Chance, stock: Stock, lighting: Lighting, count: int, size: float, centre: Array
) -> list[Layer]:
    """Make an object that bends and sways on the spot, goes a short way, or rests and leaves."""
    while (body := sprite(chance, stock, size)).relative:
        pass
    colours, opacity = np.zeros((SIDE, SIDE, 3), np.float32), np.zeros((SIDE, SIDE), np.float32)
    body.draw(colours, opacity, centre)
    shade = shade_of([Mover(body, centre[None], lighting.shadow(body))], 0)

    reach = chance.scale(0.6, 3 + size / 12)
    bends = np.stack([flow(chance, size * chance.scale(0.3, 1.5)) for _ in range(3)])
    if chance.of(0.3):  # Only a part moves much, as when someone talks.
        bends *= (0.6 + chance.field(size)).clip(0.15, 1.5)[..., None]
    bending = course(chance, count, 3) * reach * chance.between(0.2, 0.7)
    travel = reach * chance.between(0, 1) if chance.of(0.6) else size * chance.scale(0.03, 0.6)
    shifts = course(chance, count, 2) * travel * np.float32([1, chance.between(0.1, 1)])
    freedom, border = np.ones((SIDE, SIDE, 1), np.float32), cv2.BORDER_REPLICATE
    if chance.of(0.25):
        calm = 0 if chance.of(0.4) else chance.scale(0.05, 1)
        bending, shifts = calm * bending, _departure(chance, count, size)
        border = cv2.BORDER_CONSTANT
    elif chance.of(0.35):  # The feet keep still, and the object sways the more the higher it is.
        heights = (centre[1] + size * chance.between(0.25, 0.5) - GRID[..., 1:]) / size
        freedom, shifts = heights.clip(0, 1), shifts.clip(-size / 6, size / 6)
    whole = np.dstack([colours, opacity])

    def layer(number: int) -> Layer:
        motion = np.float32(freedom * (np.tensordot(bending[number], bends, 1) + shifts[number]))
        moved = warped(whole, motion, border)
        return Layer(moved[..., :3], moved[..., 3], warped(shade, motion, border))

    return [layer(number) for number in range(count)]


def _departure(chance: Chance, count: int, size: float) -> Array:
    """Return (count, 2) shifts that are 0 in most frames, so that the median shows the object."""
    away = 1 + chance.below(max(1, count // 2 - 1))
    steps = np.maximum(np.arange(count) - (count - away - 1), 0)
    if chance.of(0.4):  # It steps aside, and may come back.
        steps = np.roll(np.sign(steps), chance.below(count))
    direction = np.float32([1 if chance.of(0.5) else -1, chance.between(-0.4, 0.4)])
    return np.float32(steps[:, None] * direction * size * chance.scale(0.08, 2))


def _transplanted(chance: Chance, footage: Sequence[Footage], count: int) -> list[Layer]:
    """Cut the objects out of a real excerpt, with their true motion."""
    clips = (footage[chance.below(len(footage))].excerpt(chance, count, SIDE) for _ in range(4))
    for clip in clips:
        if np.mean(clip.labels == OBJECT) < 0.35:
            break
    order, gain = chance.random.permutation(3), chance.scale(0.5, 1.5)

    def layer(number: int) -> Layer:
        inside = cv2.erode(np.float32(clip.labels[number] == OBJECT), np.ones((2, 2), np.uint8))
        opacity = cv2.GaussianBlur(inside, (0, 0), 0.8)
        colours = (clip.frames[number][..., order] * np.float32(gain)).clip(0, 255)
        return Layer(colours * opacity[..., None], opacity, 0 * opacity)

    return [layer(number * len(clip.frames) // count) for number in range(count)]


def _staged(
    empty: Array, layers: list[Layer], movers: list[Mover], number: int, depth: float
) -> tuple[Array, Array]:
    """Return one frame with its objects, and its labels."""
    shade = depth * np.max([shade_of(movers, number), *(each.shade for each in layers)], axis=0)
    picture, cover = empty * (1 - shade[..., None]), np.zeros_like(shade)
    for layer in layers:
        picture = picture * (1 - layer.opacity[..., None]) + layer.colours
        cover = np.maximum(cover, layer.opacity)
    for mover in movers:
        mover.sprite.draw(picture, cover, mover.path[number])
    kinds = [cover > 0.4, shade > SURE_SHADE, shade > FAINT_SHADE]
    return np.float32(picture), np.uint8(np.select(kinds, [OBJECT, SHADOW, UNKNOWN]))


def _reduced(chance: Chance, frames: list[Array], labels: list[Array]) -> Clip:
    """Shrink or crop the clip, since footage is shrunk after its codec has done its work."""
    side = SIDE if chance.of(0.7) else CLIP_SIDE + chance.below(SIDE - CLIP_SIDE)
    size = CLIP_SIDE, CLIP_SIDE

    def reduced(pictures: list[Array], interpolation: int) -> Array:
        return np.stack(
            [cv2.resize(p[:side, :side], size, None, 0, 0, interpolation) for p in pictures]
        )

    return Clip(reduced(frames, cv2.INTER_AREA), reduced(labels, cv2.INTER_NEAREST_EXACT))
