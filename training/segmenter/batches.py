"""Random crops of the examples, varied in scale and colour, as the network's inputs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np
import torch
from torch import Tensor

from bgmodel.core.arrays import Array
from bgmodel.core.frames import halved, largest_difference
from bgmodel.core.morphology import covered_share, square
from bgmodel.foreground.model.comparison import planes_of
from bgmodel.foreground.model.residuals import CHROMA, COUNT_CHANNEL, QUANTILES
from bgmodel.foreground.segmenter.features import block_features, cell_features, pixel_feature

from ..objects import sprite
from ..sequences import OBJECT, SCENE, UNKNOWN
from ..textures import SIDE, Chance, Stock, colour_change
from .example import Example, stock_of

CROPS = 12  # in a batch
REAL = 0.45  # share of them that are from real sequences, each of which is as likely
COARSE = 0.35  # share of the batches whose cells are 4 pixels wide, and not 2
INVISIBLE = 4  # levels. Where nothing nearby differs by more, no object is asked for.
OF_CHROMA = [n for n, (channel, _) in enumerate(QUANTILES) if channel == CHROMA]


class Batch(NamedTuple):
    """Targets are 1 for yes, 0 for no, and -1 where nothing is asked."""

    cells: Tensor
    blocks: Tensor
    pixels: Tensor  # (N, SIDE, SIDE): each pixel's own feature
    objects: Tensor  # the target for each pixel
    changed: Tensor  # and for each cell


class Batches(torch.utils.data.Dataset):
    """Each batch depends on the seed and its own number alone."""

    def __init__(
        self, real: Sequence[Sequence[Example]], generated: Sequence[Example], count: int, seed: int
    ) -> None:
        self._real, self._generated, self._stock = real, generated, stock_of(real)
        self._count, self._seed = count, seed

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, number: int) -> Batch:
        chance = Chance(self._seed, number, 1)
        cell_side = 4 if chance.of(COARSE) else 2
        crops = (_recoloured(chance, _turned(chance, self._crop(chance))) for _ in range(CROPS))
        inputs = [_inputs(chance, crop, cell_side) for crop in crops]
        return Batch(*(torch.from_numpy(np.stack(parts)) for parts in zip(*inputs, strict=True)))

    def _crop(self, chance: Chance) -> Example:
        if not (self._real and chance.of(REAL)):
            return self._generated[chance.below(len(self._generated))]
        examples = self._real[chance.below(len(self._real))]
        crop = _cropped(chance, examples[chance.below(len(examples))])
        return _with_an_object(chance, self._stock, crop) if chance.of(0.15) else crop


def _cropped(chance: Chance, example: Example) -> Example:
    """At a random scale. Half of the crops are placed on an object."""
    zoom = 1 if chance.of(0.4) else chance.scale(0.55, 2.6)
    height, width = example.labels.shape
    centre = np.array([chance.between(0, width), chance.between(0, height)])
    if chance.of(0.5) and len(objects := np.argwhere(example.labels[::4, ::4] == OBJECT)):
        centre = 4 * objects[chance.below(len(objects)), ::-1] + 40 / zoom * chance.normal(2)
    room = np.array([width, height]) * zoom - SIDE
    corner = np.clip(centre * zoom - SIDE / 2, np.minimum(room, 0), np.maximum(room, 0)) // 4 * 4

    def cut(picture: Array, step: int = 1, interpolation: int = cv2.INTER_LINEAR) -> Array:
        matrix = np.c_[zoom * np.eye(2), (zoom - 1) / 2 - corner / step]
        size = (SIDE // step,) * 2
        return cv2.warpAffine(picture, matrix, size, None, interpolation, cv2.BORDER_REFLECT)

    statistics = cut(example.statistics.astype(np.float32), 4)
    labels = cut(example.labels, 1, cv2.INTER_NEAREST)
    return Example(cut(example.frame), cut(example.expected), statistics, labels, False)


def _with_an_object(chance: Chance, stock: Stock, crop: Example) -> Example:
    frame, cover = crop.frame.astype(np.float32), np.zeros((SIDE, SIDE), np.float32)
    sprite(chance, stock, chance.scale(6, 90)).draw(frame, cover, chance.random.uniform(0, SIDE, 2))
    labels = np.where(cover >= 0.5, np.uint8(OBJECT), crop.labels)
    return replace(crop, frame=cv2.convertScaleAbs(frame.clip(0, 255)), labels=labels)


def _turned(chance: Chance, crop: Example) -> Example:
    """Mostly just mirrored, since shadows lie at the feet."""
    mirrored, tipped = chance.of(0.5), chance.of(0.15)

    def turn(picture: Array) -> Array:
        picture = cv2.flip(picture, 1) if mirrored else picture
        return np.ascontiguousarray(picture.swapaxes(0, 1)) if tipped else picture

    statistics = crop.statistics.astype(np.float32)
    parts = map(turn, (crop.frame, crop.expected, statistics, crop.labels))
    return Example(*parts, crop.all_changes_labelled)


def _recoloured(chance: Chance, crop: Example) -> Example:
    """With another gain, saturation and hue, or grey. The pictures become float32."""
    matrix, gain, saturation = colour_change(chance)
    frame, expected = (cv2.transform(np.float32(p), matrix) for p in (crop.frame, crop.expected))
    statistics = crop.statistics.copy()
    statistics[..., :COUNT_CHANNEL] *= gain
    statistics[..., OF_CHROMA] *= saturation
    return replace(crop, frame=frame, expected=expected, statistics=statistics)


def _inputs(chance: Chance, crop: Example, cell_side: int) -> tuple[Array, ...]:
    is_object, unknown = crop.labels == OBJECT, crop.labels == UNKNOWN
    differs = np.uint8(largest_difference(crop.frame, crop.expected) > INVISIBLE)
    unseen = (crop.labels != SCENE) & (cv2.dilate(differs, np.ones((21, 21), np.uint8)) == 0)
    objects = np.where(unknown | (unseen & is_object), np.int8(-1), is_object.view(np.int8))

    changed = covered_share(crop.labels != SCENE, (SIDE // cell_side,) * 2) > 0.4
    open_question = (unknown | unseen)[::cell_side, ::cell_side]
    if not crop.all_changes_labelled:
        open_question |= ~changed & (cv2.dilate(np.uint8(changed), square(80 // cell_side + 1)) > 0)
    statistics = crop.statistics
    if cell_side > 2:  # Larger cells average some of the noise away.
        statistics = halved(statistics, cell_side // 2)
        statistics[..., :COUNT_CHANNEL] *= chance.between(0.7, 1)
    return (
        cell_features(planes_of(crop.frame, cell_side), planes_of(crop.expected, cell_side)),
        block_features(statistics),
        pixel_feature(crop.frame, crop.expected),
        objects,
        np.where(open_question, np.int8(-1), changed.view(np.int8)),
    )
