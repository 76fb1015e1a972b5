"""Resize pictures."""

import cv2

from bgmodel.core.arrays import Picture, Size


def size_of(picture: Picture) -> Size:
    """Return a picture's width and height."""
    return picture.shape[1], picture.shape[0]


def size_within(size: Size, side: float) -> Size:
    """Return the size in the same proportions whose long side is at most `side`."""
    scale = min(1, side / max(size))
    return max(1, round(size[0] * scale)), max(1, round(size[1] * scale))


def resized(picture: Picture, size: Size, enlarging: int = cv2.INTER_LINEAR) -> Picture:
    """Resize a picture.

    It is averaged where it shrinks, so that nothing aliases, and otherwise interpolated.
    """
    shrinks = size[0] < picture.shape[1] or size[1] < picture.shape[0]
    return cv2.resize(picture, size, interpolation=cv2.INTER_AREA if shrinks else enlarging)


def halved(picture: Picture, factor: int = 2) -> Picture:
    """Shrink a picture by a `factor` that is a power of two.

    This is several times as fast as `resized`.
    """
    width, height = (max(1, length // factor) for length in size_of(picture))
    while factor := factor // 2:
        picture = cv2.resize(picture, (width * factor, height * factor))
    return picture


def shrunk(picture: Picture, side: int) -> Picture:
    """Return the picture with at most `side` pixels on its long side."""
    return shrunk_to(picture, size_within(size_of(picture), side))


def shrunk_to(picture: Picture, size: Size) -> Picture:
    """Return the picture at this smaller size. Halving is OpenCV's fast case."""
    while picture.shape[1] >= 2 * size[0] and picture.shape[0] >= 2 * size[1]:
        picture = halved(picture)
    return cv2.resize(picture, size)
