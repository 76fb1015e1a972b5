"""Frames of real and generated clips, varied in colour and order, as the network's inputs."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import cv2
import numpy as np
import torch
from torch import Tensor

from bgmodel.background.local.agreement import similarities
from bgmodel.core.arrays import Array
from bgmodel.removal.occlusion.features import Features, with_gaps_closed
from bgmodel.subspace.lowrank.kernels import Kernel

from ..sequences import SCENE, UNKNOWN
from ..textures import Chance, colour_change
from .footage import CLIP_SIDE, Clip, Footage

CLIPS, FRAMES_PER_CLIP = 4, 3  # in a batch
REAL_SHARE = 0.3  # of the clips. Each real sequence is as likely as any other.


class Batch(NamedTuple):
    features: Tensor  # (N, FEATURES, side, side) uint8
    targets: Tensor  # (N, side, side) int8: 1 for an object, 0 for scene, -1 for either


class Batches(torch.utils.data.Dataset):
    """Each batch depends on the seed and its own number alone."""

    def __init__(
        self, real: Sequence[Footage], generated: Sequence[Clip], count: int, seed: int
    ) -> None:
        self._real, self._generated, self._count, self._seed = real, generated, count, seed

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, number: int) -> Batch:
        chance = Chance(self._seed, number, 1)
        examples = [each for _ in range(CLIPS) for each in _examples(chance, self._clip(chance))]
        return Batch(*(torch.from_numpy(np.stack(parts)) for parts in zip(*examples, strict=True)))

    def _clip(self, chance: Chance) -> Clip:
        while True:
            if self._real and chance.of(REAL_SHARE):
                count = 16 if chance.of(0.5) else int(chance.scale(4, 16))
                clip = self._real[chance.below(len(self._real))].excerpt(chance, count)
            else:
                clip = self._generated[chance.below(len(self._generated))]
            if np.mean(clip.labels[clip.labelled] == SCENE) > 0.3:
                return clip


def _examples(chance: Chance, clip: Clip) -> Iterator[tuple[Array, Array]]:
    """Yield the features and the targets of a few of the clip's frames."""
    clip = _turned(chance, clip)
    matrix = colour_change(chance)[0]
    frames = np.stack([cv2.transform(frame, matrix) for frame in clip.frames])
    shown = np.ones(clip.labels.shape, bool)
    if chance.of(0.15):
        shown = _panned(chance, len(frames))
        frames = with_gaps_closed(frames, shown)
    kernel = Kernel("gauss", chance.scale(0.2, 5) if chance.of(0.15) else None)
    features = Features(frames, similarities(kernel, 3))
    for number in np.resize(chance.random.permutation(clip.labelled), FRAMES_PER_CLIP):
        labels = clip.labels[number]
        asked = shown[number] & (labels != UNKNOWN)
        yield features.of(number), np.where(asked, labels != SCENE, np.int8(-1))


def _turned(chance: Chance, clip: Clip) -> Clip:
    """Mirror the clip or play it backwards. Few are tipped over, since shadows lie at the feet."""
    time, across = (-1 if chance.of(0.5) else 1 for _ in range(2))
    arrays = (each[::time, :, ::across] for each in (clip.frames, clip.labels))
    tipped = chance.of(0.2)
    return Clip(*(np.ascontiguousarray(each.swapaxes(1, 2) if tipped else each) for each in arrays))


def _panned(chance: Chance, count: int) -> Array:
    """Return (count, side, side) bool: what each frame of a panning camera shows."""
    reach = CLIP_SIDE * chance.scale(0.05, 1.2)
    offsets = np.linspace(-reach, reach, count) * chance.between(0.3, 1)
    columns = np.arange(CLIP_SIDE) + offsets[:, None, None]
    return np.repeat((columns >= 0) & (columns < CLIP_SIDE), CLIP_SIDE, axis=1)
