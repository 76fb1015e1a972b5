"""Comparing one frame with the background."""

from collections.abc import Iterable
from dataclasses import dataclass

import cv2
import numpy as np

from ..arrays import Array
from ..camera import Registration, is_moved, warp
from ..frames import Frame, Levels, grey, thumbnail
from ..lighting import CLIPPED_LEVEL, gains
from ..threads import parallel_map
from .shade import largest_channel, remove_shade

LEAST_THRESHOLD = 12  # levels, where a pixel never varies
DEVIATIONS = 2.5  # times a pixel's usual distance from the background, added to that
ORDINARY = 30  # levels; a larger distance is foreground, and says nothing about the variation
SMALL_HOLE = 0.05  # of its object's area: filled, as a part that happens to match the background
REACH = 8  # pixels around the foreground that cleaning it can touch
CLOSING = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (5, 5))


@dataclass(frozen=True)
class Rules:
    """What counts as foreground. `threshold` is in the input's values, or None to adapt."""

    threshold: float | None = None
    darker: bool = False
    brighter: bool = False


class Detector:
    """Makes masks against a fixed background, so someone who stops stays foreground."""

    def __init__(self, background: Array, rules: Rules, levels: Levels, *, align: bool) -> None:
        self.scene, self.aligns = background, align
        self._rules, self._levels = rules, levels
        self._background = self._levels.apply(background)
        self._burnt = _marked(self._background >= CLIPPED_LEVEL)
        self._brightest = float(self._background.max())
        reference = Frame.from_image(self._background, 0)
        self._cells = thumbnail(reference)
        self._registration = Registration(reference) if align else None
        threshold = (
            LEAST_THRESHOLD if rules.threshold is None else rules.threshold / self._levels.step
        )
        self._threshold = self._comparable(np.full(background.shape[:2], threshold, np.float32))

    def learn(self, frames: Iterable[Frame]) -> None:
        """Set each pixel's threshold from its variation in these frames."""
        total, count = np.zeros((2, *self._threshold.shape), np.float32)
        for distance in parallel_map(self._distance, frames):
            ordinary = (distance < ORDINARY).view(np.uint8)
            cv2.accumulate(distance, total, ordinary)
            cv2.accumulate(ordinary, count)
        usual = cv2.blur(total, (3, 3)) / np.maximum(cv2.blur(count, (3, 3)), 1)
        self._threshold = self._comparable(LEAST_THRESHOLD + DEVIATIONS * usual)

    def mask(self, picture: Array) -> Array:
        """0 for background and 255 for foreground, in the picture's own position."""
        frame = self._levels.apply(picture)
        if (motion := self._motion(frame)) is None:
            return self._compare(frame)
        size = frame.shape[1::-1]
        steady, covered = warp(frame, motion, size)
        mask = self._compare(steady) * covered
        moved, known = warp(mask, np.linalg.inv(motion), size)
        return (moved > 127) * known * np.uint8(255)

    def _comparable(self, threshold: Array) -> Array:
        """In the type of the distances, which compares fastest. Rounding down changes nothing."""
        is_8bit = self._background.dtype == np.uint8
        return threshold.clip(0, 255).astype(np.uint8) if is_8bit else threshold

    def _distance(self, sample: Frame) -> Array:
        frame = self._levels.apply(sample.picture())
        if (motion := self._motion(frame)) is not None:
            frame, _ = warp(frame, motion, frame.shape[1::-1])
        return largest_channel(cv2.absdiff(frame, self._expected(frame)))

    def _motion(self, frame: Array) -> Array | None:
        if self._registration is None:
            return None
        motion = self._registration.find(Frame.from_image(frame, 0))
        return motion if is_moved(motion) else None

    def _expected(self, frame: Array) -> Array:
        """The background at the frame's exposure."""
        gain = float(np.exp(gains(thumbnail(Frame.from_image(frame, 0))[None], self._cells)[0]))
        expected = cv2.addWeighted(self._background, gain, self._background, 0, 0)
        if gain < 1:  # what was burnt out need not have darkened
            cv2.copyTo(cv2.max(expected, cv2.min(frame, self._background)), self._burnt, expected)
        if expected.dtype != np.uint8:  # which saturates by itself
            np.minimum(expected, max(float(frame.max()), self._brightest), out=expected)
        return expected

    def _compare(self, frame: Array) -> Array:
        rules, expected = self._rules, self._expected(frame)
        distance = largest_channel(cv2.absdiff(frame, expected))
        differs = _marked(distance > self._threshold)
        if rules.darker or rules.brighter:
            differs &= _marked((grey(frame) < grey(expected)) == rules.darker)

        mask = _without_noise(differs)
        x, y, width, height = cv2.boundingRect(mask)
        busy = np.s_[max(0, y - REACH) : y + height + REACH, max(0, x - REACH) : x + width + REACH]
        if rules.threshold is None:
            remove_shade(mask[busy], frame[busy], expected[busy])
            mask[busy] = _without_noise(mask[busy])
        mask[busy] = cv2.morphologyEx(mask[busy], cv2.MORPH_CLOSE, CLOSING)
        _fill_small_holes(mask[busy])
        return mask


def _marked(condition: Array) -> Array:
    return condition.view(np.uint8) * np.uint8(255)


def _without_noise(mask: Array) -> Array:
    """A 5×5 majority, which also spares whatever holds a solid 3×3 square, such as an insect."""
    solid = cv2.morphologyEx(mask, cv2.MORPH_OPEN, np.ones((3, 3), np.uint8))
    return _marked(cv2.blur(mask, (5, 5)) > 127) | solid


def _fill_small_holes(mask: Array) -> None:
    outlines, hierarchy = cv2.findContours(mask, cv2.RETR_CCOMP, cv2.CHAIN_APPROX_SIMPLE)
    areas = [cv2.contourArea(outline) for outline in outlines]
    for number, outline in enumerate(outlines):
        parent = hierarchy[0, number, 3]
        if parent >= 0 and areas[number] < SMALL_HOLE * areas[parent]:
            cv2.drawContours(mask, [outline], 0, 255, cv2.FILLED)
