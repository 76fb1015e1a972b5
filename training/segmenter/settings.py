"""Kinds of footage that the general generator seldom makes.

They are arenas, plain screens, night roads, sunlit pavement, distant traffic and passing clouds.
In the first two, a plain threshold is right, and the network must learn to be no worse.
"""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from bgmodel.core.arrays import Array

from ..objects import Lighting, Mover, Sprite, lanes, population, sprite, straight_path
from ..scenery import GRID, WARM, empty_frames
from ..textures import SIDE, Chance, Stock, surface, texture

DRAWN = 4  # Shapes are drawn this many times as large, and then shrunk.


@dataclass(frozen=True)
class Setting:
    """An empty scene in each frame, and what moves through it."""

    empties: list[Array]  # (SIDE, SIDE, 3) float32
    movers: list[Mover]
    shadow_depth: Array  # (3,): the share of each channel that a full shadow takes, or adds if < 0


def any_setting(chance: Chance, stock: Stock, frames: int) -> Setting:
    """Draw a kind of footage, and return a setting of that kind."""
    odds = {
        _general: 0.56,
        _arena: 0.15,
        _screen: 0.06,
        _night_road: 0.04,
        _pavement: 0.08,
        _distant_traffic: 0.04,
        _passing_clouds: 0.07,
    }
    return chance.random.choice([*odds], p=[*odds.values()])(chance, stock, frames)


def _general(chance: Chance, stock: Stock, frames: int) -> Setting:
    empties, movers = empty_frames(chance, stock, frames), population(chance, stock, frames)
    bluish = 1 + chance.between(0, 0.12) * chance.of(0.6) * WARM
    return Setting(empties, movers, chance.between(0.12, 0.7) * bluish)


def _arena(chance: Chance, stock: Stock, frames: int) -> Setting:
    """Animals on a plain floor, seen from above and any way up, with at most a faint shadow."""
    is_bright, is_grey = chance.of(0.85), chance.of(0.7)
    level = chance.between(110, 250) if is_bright else chance.between(5, 70)
    floor = _unevenly_lit(chance, level + (0 if is_grey else 12 * chance.normal(3)))
    if chance.of(0.5):  # a wall, which is darker
        edge = GRID @ np.float32(_direction(chance)) + SIDE * chance.between(-0.7, 0.7)
        floor *= 1 - chance.between(0.1, 0.8) * (edge / chance.scale(1, 8)).clip(0, 1)[..., None]

    size = chance.scale(10, 170)
    coat = level * chance.scale(0.03, 0.55) if is_bright else chance.between(120, 250)
    softness, opacity = (
        chance.scale(0.3, 1 + size / 25),
        1 if chance.of(0.7) else chance.between(0.3, 1),
    )
    offset, movers = chance.between(0, 0.12) * size * _direction(chance), []
    for _ in range(1 + chance.below(int(np.clip(200 / size, 2, 14)))):
        body = _animal(chance, size * chance.scale(0.8, 1.2), softness)
        fur = 1 + chance.between(0, 0.4) * chance.field(size * chance.scale(0.1, 0.7), len(body))
        colours = np.dstack([coat * fur.clip(0.3)] * 3) + (0 if is_grey else 6 * chance.normal(3))
        shift = np.float32([[1, 0, offset[0]], [0, 1, offset[1]]])
        shadow = cv2.warpAffine(cv2.GaussianBlur(body, (0, 0), 1 + size / 20), shift, body.shape)
        path = straight_path(chance, size, frames, lingers=chance.of(0.2))
        animal = Sprite(np.float32(colours), body, strength=opacity)
        movers.append(Mover(animal, path, shadow))
        if chance.of(0.15):  # its reflection in a wall, which is labelled as a shadow is
            ghost = replace(animal, opacity=0 * body)
            movers.append(Mover(ghost, path + size * _direction(chance), body[::-1].copy()))
    return Setting([floor] * frames, movers, np.full(3, chance.scale(0.03, 0.3) * chance.of(0.7)))


def _screen(chance: Chance, stock: Stock, frames: int) -> Setting:
    """Hands, legs and wheels before a plain screen or wall, which shows through their gaps."""
    keys = (40, 170, 70), (30, 70, 190), chance.colour()
    screen = _unevenly_lit(chance, np.float32(keys[chance.below(3)]) + 12 * chance.normal(3))
    size, movers = chance.scale(50, 220), []
    for _ in range(1 + chance.below(2)):
        shape = _fingered(chance, round(size))
        colours = (
            surface(chance, len(shape)) if chance.of(0.7) else texture(chance, stock, len(shape))
        )
        movers.append(Mover(Sprite(colours, shape), straight_path(chance, size, frames), None))
    return Setting([screen] * frames, movers, np.zeros(3))


def _night_road(chance: Chance, stock: Stock, frames: int) -> Setting:
    """Dim vehicles with lamps, whose pools of light on the road are labelled as shadows are."""
    road, size = texture(chance, stock) * chance.scale(0.12, 0.45), chance.scale(14, 80)
    ahead, movers = _direction(chance), []
    for path in lanes(chance, size, frames)[:: 2 + chance.below(3)]:
        body = sprite(chance, stock, size * chance.scale(0.8, 1.3))
        colours, centre = (
            np.ascontiguousarray(body.colours * chance.scale(0.15, 0.6)),
            np.array(body.opacity.shape[::-1]) / 2,
        )
        for side in (-0.2, 0.2):
            lamp = centre + size * (0.2 * ahead + side * ahead[::-1] * (1, -1))
            cv2.circle(
                colours, np.int32(lamp).tolist(), 1 + int(size / 16), (255, 250, 230), cv2.FILLED
            )
        places = np.dstack(np.indices((int(4 * size),) * 2)[::-1]) / size - 2 - ahead
        pool = np.float32(np.exp(-np.square(places).sum(axis=2) / chance.scale(0.1, 0.4)))
        movers.append(Mover(Sprite(colours, body.opacity), path, pool))
    return Setting([road] * frames, movers, -chance.scale(0.3, 2.5) * (1 + 0.1 * WARM))


def _pavement(chance: Chance, stock: Stock, frames: int) -> Setting:
    """Plain objects in the sun. Only the ground's faint grain tells their shadows from them."""
    level = chance.between(70, 190)
    grain = level * chance.scale(0.02, 0.1) * chance.field(chance.scale(2, 6))
    ground = (_unevenly_lit(chance, level + 4 * chance.normal(3)) + grain[..., None]).clip(0, 255)
    sun = _direction(chance) * chance.between(0.4, 1.3)
    lighting = Lighting(sun, chance.scale(0.25, 1.2), from_above=chance.of(0.6))
    size, movers = chance.scale(18, 120), []
    for _ in range(1 + chance.below(3)):
        body = sprite(chance, stock, size * chance.scale(0.8, 1.3))
        if chance.of(0.6):
            paint = level * chance.scale(0.3, 1.4)
            body = Sprite(np.full_like(body.colours, min(paint, 255)), body.opacity)
        movers.append(Mover(body, straight_path(chance, size, frames), lighting.shadow(body)))
    return Setting([ground] * frames, movers, np.full(3, chance.between(0.25, 0.6)))


def _distant_traffic(chance: Chance, stock: Stock, frames: int) -> Setting:
    """Many vehicles of a few pixels, whose contrast the haze has lowered."""
    size = chance.scale(4, 16)
    haze = chance.between(0.35, 1)
    bodies = [replace(sprite(chance, stock, size), strength=haze) for _ in range(8)]
    paths = lanes(chance, size, frames)
    movers = [Mover(bodies[n % len(bodies)], path, None) for n, path in enumerate(paths)]
    return Setting([texture(chance, stock)] * frames, movers, np.zeros(3))


def _passing_clouds(chance: Chance, stock: Stock, frames: int) -> Setting:
    """Sunlight that comes and goes on some surfaces, and glints on a few. It is no object."""
    scene = texture(chance, stock)
    luma = cv2.GaussianBlur(scene[..., 1], (0, 0), chance.scale(0.6, 2))
    bright = ((luma - np.quantile(luma, chance.between(0.3, 0.97))) / 12).clip(0, 1)
    sunlit = bright if chance.of(0.7) else bright * chance.region(0.3)
    tint, strength = 1 + chance.between(0, 0.3) * WARM, chance.scale(0.15, 0.6)

    def frame() -> Array:
        sunshine = chance.between(-1, 1) + 0.4 * chance.field(chance.scale(60, 200))
        return (scene * np.exp((strength * sunlit * sunshine)[..., None] * tint)).clip(0, 255)

    size = chance.scale(8, 50)
    walkers = [
        Mover(sprite(chance, stock, size), straight_path(chance, size, frames), None)
        for _ in range(chance.below(4))
    ]
    return Setting([np.float32(frame()) for _ in range(frames)], walkers, np.zeros(3))


def _direction(chance: Chance) -> Array:
    angle = chance.between(0, 2 * np.pi)
    return np.array([np.cos(angle), np.sin(angle)])


def _unevenly_lit(chance: Chance, colour: Array | float) -> Array:
    light = 1 + chance.scale(0.01, 0.15) * chance.field(200)
    grain = chance.scale(0.2, 3) * chance.field(chance.scale(1.5, 10))
    return np.float32((light[..., None] * colour * np.ones(3) + grain[..., None]).clip(0, 255))


def _animal(chance: Chance, size: float, softness: float) -> Array:
    """Return the opacity of a bent body that tapers to a tail, as a mouse's or a fish's does."""
    side = round(1.5 * size) + 8
    drawn = np.zeros((DRAWN * side,) * 2, np.uint8)
    girth, tail = size * chance.scale(0.07, 0.25), chance.between(0.4, 0.9)
    heading, bend = chance.between(0, 2 * np.pi), chance.between(-1.5, 1.5)
    place = side / 2 - 0.4 * size * np.array([np.cos(heading), np.sin(heading)])
    for along in np.linspace(0, 1, 60):
        radius = max(0.5, girth * np.sin(np.pi * min(1, 0.08 + along / tail)) ** 0.7, 0.1 * girth)
        cv2.circle(drawn, np.int32(DRAWN * place).tolist(), round(DRAWN * radius), 255, cv2.FILLED)
        turned = heading + bend * along**2
        place = place + size / 60 * np.array([np.cos(turned), np.sin(turned)])
    return cv2.GaussianBlur(_shrunk(drawn), (0, 0), min(softness, 0.7 * girth))


def _fingered(chance: Chance, side: int) -> Array:
    """Return the opacity of a body with a fan of limbs, and gaps of a few pixels between them."""
    large = DRAWN * side
    drawn, middle = np.zeros((large, large), np.uint8), np.full(2, large / 2)
    along, count = _direction(chance), 2 + chance.below(5)
    across, width = along[::-1] * (1, -1), large * chance.scale(0.03, 0.12)
    pitch, spread = width + DRAWN * chance.scale(1.5, 10), chance.between(1, 1.5)
    for number in np.arange(count) - (count - 1) / 2:
        root = middle - 0.15 * large * along + number * pitch * across
        tip = middle + chance.between(0.25, 0.4) * large * along + spread * number * pitch * across
        cv2.line(drawn, np.int32(root).tolist(), np.int32(tip).tolist(), 255, round(width))
    palm = np.int32(middle - 0.2 * large * along).tolist()
    cv2.circle(drawn, palm, round(min(0.28 * large, count * pitch / 2)), 255, cv2.FILLED)
    return _shrunk(drawn)


def _shrunk(drawn: Array) -> Array:
    return cv2.resize(drawn, None, None, 1 / DRAWN, 1 / DRAWN, cv2.INTER_AREA) / np.float32(255)
