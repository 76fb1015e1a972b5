"""Ask the network about some of the kept frames."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from bgmodel.camera.mosaic import Mosaic
from bgmodel.core.arrays import Array, Floats, Mask, Picture, Size, Window, cast, to_rgb
from bgmodel.core.frames import Levels, resized
from bgmodel.core.morphology import covered_share
from bgmodel.core.threads import parallel_map

from ..visibility import shown_in
from .features import Features, with_gaps_closed
from .network import STRIDE, predict

GROUP_FRAMES = 16  # The network was trained on groups of up to this many frames.
# A panorama is classified at the scale of its frames, up to this many frames' area.
LARGEST_CANVAS = 4


@dataclass(frozen=True, eq=False)
class ClassifiedFrames:
    """This holds small upright frames, and each pixel's probability of showing an object."""

    numbers: list[int]  # of the T frames, in the clip
    pictures: Array  # (T, H, W, 3) uint8
    shown: Mask  # (T, H, W): False where a frame is ignored or looks elsewhere
    objects: Floats  # (T, H, W)

    @property
    def size(self) -> Size:
        return self.shown.shape[2], self.shown.shape[1]


class OcclusionClassifier:
    """The classifier runs the network on a mosaic's frames, or on one window of them.

    `similarity` is the kernel's value at each distance in grey levels.
    """

    def __init__(self, mosaic: Mosaic, similarity: Floats, window: Window | None = None) -> None:
        width, height = mosaic.clip.layout.size
        self._whole = slice(0, height), slice(0, width)
        self.mosaic, self.window, self._similarity = mosaic, window or self._whole, similarity
        self._levels = Levels.of(mosaic.clip.cells, mosaic.clip.layout.dtype)

    def within(self, window: Window) -> "OcclusionClassifier":
        """Return a classifier for one window of the same frames."""
        return OcclusionClassifier(self.mosaic, self._similarity, window)

    def classify(self, numbers: list[int], areas: tuple[int, ...]) -> ClassifiedFrames:
        """Classify the frames at each of these areas in pixels, and average the logits."""
        sizes = sorted({self._size(area) for area in areas})
        read = list(parallel_map(lambda number: self.read(number, sizes[-1]), numbers))
        pictures, shown = (np.stack(each) for each in zip(*read, strict=True))

        # Each group spans the whole clip, so that whoever moves at all moves in it.
        groups = math.ceil(len(numbers) / GROUP_FRAMES)
        logits = np.zeros(shown.shape, np.float32)
        for first in range(groups):
            group = np.s_[first::groups]
            frames = with_gaps_closed(pictures[group], shown[group])
            for size in sizes:
                logits[group] += self._logits(frames, size) / len(sizes)
        return ClassifiedFrames(numbers, pictures, shown, (1 + np.tanh(logits / 2)) / 2)

    def reduced(self, picture: Picture, size: Size) -> Array:
        """Return an upright picture in the footage's units as the network sees it: uint8 RGB."""
        small = resized(picture.astype(self.mosaic.clip.layout.dtype, copy=False), size)
        return to_rgb(cast(self._levels.apply(small), np.uint8))

    def read(self, number: int, size: Size) -> tuple[Array, Mask]:
        """Return the window of a frame, reduced to this size, and the pixels that it shows."""
        mosaic, frame = self.mosaic, self.mosaic.clip.frame(number)
        if self.window == self._whole:  # Shrinking the decoder's planes first is much faster.
            picture = self.reduced(frame.scaled(size).picture(), size)
        else:
            picture = self.reduced(frame.picture()[self.window], size)
        if not mosaic.registration.moves and mosaic.masked is None:
            return picture, np.ones(size[::-1], bool)
        return picture, covered_share(shown_in(mosaic, number)[self.window], size) > 0.99

    def _size(self, area: int) -> Size:
        """Return the window's size at about this area, in whole strides of the network."""
        extent = [part.stop - part.start for part in self.window[::-1]]
        own, frame = math.prod(extent), math.prod(self.mosaic.canvas.frame_size)
        scale = min(1, math.sqrt(area / max(min(own, frame), own / LARGEST_CANVAS)))
        width, height = (max(1, round(length * scale / STRIDE)) * STRIDE for length in extent)
        return width, height

    def _logits(self, frames: Array, size: Size) -> Floats:
        """Classify (T, H, W, 3) frames at this size, and return (T, H, W) logits."""
        features = Features(np.stack([resized(frame, size) for frame in frames]), self._similarity)

        def logits(number: int) -> Floats:
            return cv2.resize(predict(features.of(number)), frames.shape[2:0:-1])

        return np.stack(list(parallel_map(logits, range(len(frames)))))
