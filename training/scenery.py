"""An empty scene that will not keep still: leaves, water, light, rain and poor registration."""

from collections.abc import Callable

import cv2
import numpy as np

from bgmodel.core.arrays import Array

from .textures import SIDE, Chance, Stock, surface, texture

Effect = Callable[[Array], Array]  # gives another result each time that it is called
GRID = np.dstack(np.meshgrid(*[np.arange(SIDE, dtype=np.float32)] * 2))


def empty_frames(chance: Chance, stock: Stock, count: int) -> list[Array]:
    """`count` pictures of one scene, each (SIDE, SIDE, 3) float32."""
    scene = surface(chance) if chance.of(0.15) else texture(chance, stock)
    if chance.of(0.25):
        scene += chance.region()[..., None] * (texture(chance, stock) - scene)
    effects = []
    if chance.of(0.2):
        scene, swaying = _leaves(chance, scene)
        effects.append(swaying)
    odds = {_water: 0.17, _misregistration: 0.35, _parallax: 0.12, _light: 0.3, _rain: 0.04}
    effects += [effect(chance) for effect, probability in odds.items() if chance.of(probability)]
    if chance.of(0.15):
        effects.insert(0, _sun(chance, scene))

    def frame() -> Array:
        picture = scene.copy()
        for effect in effects:
            picture = effect(picture)
        return picture

    return [frame() for _ in range(count)]


def warped(picture: Array, motion: Array, border: int = cv2.BORDER_REFLECT) -> Array:
    return cv2.remap(picture, GRID + motion, None, cv2.INTER_LINEAR, borderMode=border)


def flow(chance: Chance, grain: float) -> Array:
    return np.dstack([chance.field(grain), chance.field(grain)])


def _leaves(chance: Chance, scene: Array) -> tuple[Array, Effect]:
    region, grain, reach = chance.region(0.3), chance.scale(1.5, 7), chance.scale(0.7, 6)
    if chance.of(0.7):
        cover = (3 * (chance.field(grain) + 3 * region - 2.6)).clip(0, 1)[..., None]
        foliage = chance.colour() * 0.7 + chance.scale(8, 45) * chance.field(grain)[..., None]
        scene = scene + cover * (foliage.clip(0, 255) - scene)
    swaying = reach * cv2.dilate(region, np.ones((9, 9)))[..., None]
    gust = chance.scale(6, 60)
    return scene, lambda p: warped(p, swaying * chance.scale(0.4, 1.3) * flow(chance, gust))


def _water(chance: Chance) -> Effect:
    region, strength = chance.region() * chance.scale(3, 30), chance.between(0, 1)
    grain, stretch, glitter = chance.scale(1.2, 7), chance.scale(1, 7), chance.of(0.3)

    def rippled(picture: Array) -> Array:
        ripples = chance.field(grain, stretch=stretch)
        waves = ripples + strength * chance.field(4 * grain, stretch=stretch)
        if glitter:
            waves += 5 * np.maximum(ripples - 1.5, 0)
        return picture + (region * waves)[..., None]

    return rippled


def _misregistration(chance: Chance) -> Effect:
    reach, bias = chance.scale(0.15, 1.8), chance.of(0.4) * flow(chance, 120)
    return lambda p: warped(p, reach * (bias + chance.scale(0.4, 1.6) * flow(chance, 150)))


def _parallax(chance: Chance) -> Effect:
    nearness = chance.region(chance.scale(0.05, 1))[..., None] * chance.normal(2)
    reach = chance.scale(1, 5)
    return lambda picture: warped(picture, nearness * (reach * chance.normal(1)))


def _light(chance: Chance) -> Effect:
    """What the model has failed to explain, from a faint drift to a headlight's pool."""
    strength, grain, pools = chance.scale(0.01, 0.2), chance.scale(25, 200), chance.of(0.25)
    tint = 1 + 0.15 * chance.normal(3)

    def relit(picture: Array) -> Array:
        change = strength * chance.field(grain)
        if pools and chance.of(0.3):
            change += chance.between(0.1, 0.5) * np.maximum(chance.field(60) - 0.5, 0)
        return picture * np.exp(change[..., None] * tint)

    return relit


def _sun(chance: Chance, scene: Array) -> Effect:
    """It comes and goes on some surfaces, and not on those in the shade of the scene's own."""
    luma = cv2.GaussianBlur(scene[..., 1], (0, 0), chance.scale(0.7, 3))
    bright = ((luma - np.quantile(luma, chance.between(0.2, 0.8))) / 15).clip(0, 1)
    sunlit = bright if chance.of(0.6) else chance.region(chance.scale(0.05, 0.5))
    change = sunlit[..., None] * chance.scale(0.08, 0.4) * (1 + chance.between(0, 0.3) * WARM)
    seldom = chance.between(0.1, 1)
    return lambda p: p * np.exp(change * chance.between(-1, 1)) if chance.of(seldom) else p


WARM = np.float32([1, 0, -1])


def _rain(chance: Chance) -> Effect:
    count, fall = int(chance.scale(3, 80)), np.array([chance.between(-4, 4), chance.between(6, 22)])
    strength = chance.scale(8, 45) / 255

    def rained(picture: Array) -> Array:
        streaks = np.zeros((SIDE, SIDE), np.uint8)
        tops = chance.random.uniform(0, SIDE, (count, 1, 2))
        cv2.polylines(streaks, np.int32(np.hstack([tops, tops + fall])), False, 255, 1, cv2.LINE_AA)
        return picture + np.float32(strength) * streaks[..., None]

    return rained
