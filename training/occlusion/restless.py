"""Parts of a scene that change from frame to frame, and that are not objects.

The shared `scenery` draws each frame afresh. These effects have a course in time, as an object's
motion has, so the network cannot tell the two apart by that alone.
"""

from collections.abc import Callable

import cv2
import numpy as np

from bgmodel.core.arrays import Array

from ..scenery import GRID, flow, warped
from ..textures import SIDE, Chance, Stock, texture

Effect = Callable[[Array, int], Array]  # takes a picture and its frame's number


def course(chance: Chance, count: int, channels: int) -> Array:
    """Return (count, channels) float32 of unit spread: a drift, a swing, or a mere tremble."""
    values = chance.normal(count, channels)
    if chance.of(0.6):
        values = np.cumsum(values + chance.between(0, 1) * chance.normal(channels), axis=0)
    elif chance.of(0.5):
        phases = chance.scale(0.3, 2) * np.arange(count)[:, None] + 9 * chance.normal(channels)
        values = np.sin(phases) + 0.2 * values
    if chance.of(0.2):  # it rests at first
        start = chance.below(count - 1)
        values[:start] = values[start]
    values = values[:: 1 if chance.of(0.5) else -1] - values.mean(axis=0)
    return np.float32(values / (values.std(axis=0) + 1e-6))


def restless_effects(chance: Chance, stock: Stock, count: int) -> list[Effect]:
    odds = {
        _pattern: 0.1,
        _branches: 0.15,
        _wind: 0.12,
        _surf: 0.07,
        _flag: 0.05,
        _screen: 0.07,
        _clock: 0.05,
        _drifting_light: 0.2,
    }
    return [effect(chance, stock, count) for effect, share in odds.items() if chance.of(share)]


def _over(picture: Array, layer: Array, opacity: Array) -> Array:
    return picture + opacity[..., None] * (layer - picture)


def _pattern(chance: Chance, stock: Stock, count: int) -> Effect:
    """Stripes or hatching, which flicker when the camera trembles."""
    phase = GRID @ (chance.normal(2) * chance.scale(0.3, 1.5)) + 2 * chance.field(150)
    region, paint, threshold = chance.region(), chance.colour(), chance.between(-0.3, 0.8)
    shifts = course(chance, count, 1) * chance.scale(0.03, 0.8)
    return lambda picture, n: _over(
        picture, paint, region * (4 * (np.sin(phase + shifts[n]) - threshold)).clip(0, 1)
    )


def _branches(chance: Chance, stock: Stock, count: int) -> Effect:
    """Twigs with leaves or blossom, before a scene that keeps still."""
    region, grain = chance.region(0.5), chance.scale(1.5, 6)
    opacity = (3 * (chance.field(grain) + 0.6 * chance.field(4 * grain) + 3 * region - 2.8)).clip(
        0, 1
    )
    twigs = np.abs(chance.field(chance.scale(15, 50))) < chance.between(0, 0.08)
    opacity = np.maximum(opacity, twigs * region)
    colours = chance.colour() + chance.scale(8, 50) * chance.field(grain)[..., None]
    layer, sway = np.dstack([colours.clip(0, 255), opacity]), _wind_flow(chance, count)

    def swayed(picture: Array, number: int) -> Array:
        moved = warped(layer, sway(number))
        return _over(picture, moved[..., :3], moved[..., 3])

    return swayed


def _wind_flow(chance: Chance, count: int) -> Callable[[int], Array]:
    gusts = np.stack([flow(chance, chance.scale(*grains)) for grains in ((30, 200), (6, 30))] * 2)
    gusts[2:] = gusts[2:, ::-1]
    strengths = course(chance, count, 4) * chance.scale(0.2, 2.5)
    return lambda number: np.tensordot(strengths[number], gusts, 1)


def _wind(chance: Chance, stock: Stock, count: int) -> Effect:
    """The scene itself bends without any outline, as grass does, or hot air or parallax."""
    region, sway = 0.5 * chance.region(0.8)[..., None], _wind_flow(chance, count)
    return lambda picture, number: warped(picture, region * sway(number))


def _surf(chance: Chance, stock: Stock, count: int) -> Effect:
    """Foam, steam or a fountain's spray, which travels and changes its shape."""
    region, grain, stretch = chance.region(0.4), chance.scale(5, 35), chance.scale(1, 6)
    waves = chance.field(grain, stretch=stretch)
    speed, paint = chance.normal(2) * chance.scale(0.5, 8), chance.between(150, 255)
    level, crispness = chance.between(-0.3, 1), chance.scale(0.2, 2)

    def foamed(picture: Array, number: int) -> Array:
        height = warped(waves, number * speed) + 0.4 * chance.field(grain / 2, stretch=stretch)
        height += 0.3 * chance.field(2)
        return _over(picture, np.float32(paint), region * (crispness * (height - level)).clip(0, 1))

    return foamed


def _flag(chance: Chance, stock: Stock, count: int) -> Effect:
    """A striped cloth on a pole, which ripples the more the farther it is from the pole."""
    left, top, width = chance.below(SIDE - 40), chance.below(SIDE - 30), int(chance.scale(14, 80))
    cloth = np.zeros((SIDE, SIDE, 4), np.float32)
    for stripe in np.array_split(
        np.arange(top, min(SIDE, top + width * 2 // 3)), 1 + chance.below(4)
    ):
        cloth[stripe, left : left + width] = *chance.colour(), 1
    cloth[top:, max(0, left - 2) : left] = *chance.colour(), 1
    along = ((GRID[..., 0] - left) / width).clip(0, 1.3)

    def flown(picture: Array, number: int) -> Array:
        ripple = np.sin(along * chance.between(5, 12) + chance.between(0, 7)) * along
        slack = along * width * chance.between(0, 0.25)
        moved = warped(
            cloth, np.dstack([slack, 0.08 * width * ripple - slack * chance.between(0, 1)])
        )
        return _over(picture, moved[..., :3] * (1 + 0.2 * ripple[..., None]), moved[..., 3])

    return flown


def _screen(chance: Chance, stock: Stock, count: int) -> Effect:
    """A framed rectangle that shows slides, or a picture that scrolls."""
    width, height = int(chance.scale(14, 110)), int(chance.scale(14, 80))
    left, top = 3 + chance.below(SIDE - width - 6), 3 + chance.below(SIDE - height - 6)
    slides = [texture(chance, stock) for _ in range(3)]
    showing = np.cumsum(chance.random.random(count) < chance.scale(0.1, 1)) % len(slides)
    shifts, frame = course(chance, count, 2) * chance.scale(0.3, 10), chance.between(0, 70)

    def shown(picture: Array, number: int) -> Array:
        picture = picture.copy()
        picture[top - 3 : top + height + 3, left - 3 : left + width + 3] = frame
        slide = warped(slides[showing[number]], shifts[number])
        picture[top : top + height, left : left + width] = slide[:height, :width]
        return picture

    return shown


def _clock(chance: Chance, stock: Stock, count: int) -> Effect:
    """The time, as a camera writes it into its picture."""
    corner, size = (chance.below(SIDE // 2), 10 + chance.below(SIDE - 10)), chance.scale(0.25, 0.7)
    first, step, ink = chance.below(10**6), chance.scale(0.2, 200), 255 * chance.of(0.8)

    def stamped(picture: Array, number: int) -> Array:
        text = np.zeros((SIDE, SIDE), np.uint8)
        cv2.putText(
            text, f"12:{first + int(step * number):06}", corner, 0, size, 255, 1, cv2.LINE_AA
        )
        return _over(picture, np.float32(ink), text / np.float32(255))

    return stamped


def _drifting_light(chance: Chance, stock: Stock, count: int) -> Effect:
    """The shade of clouds or leaves, which creeps over the scene."""
    shade = np.tanh(chance.field(chance.scale(12, 150)) * chance.scale(0.3, 3))
    shade *= chance.scale(0.02, 0.3)
    shifts = course(chance, count, 2) * chance.scale(0.5, 25)
    return lambda picture, number: picture * np.exp(warped(shade, shifts[number]))[..., None]
