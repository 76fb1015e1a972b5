"""Draw small RGB pictures with captions, and sheets of them."""

import math
from collections.abc import Sequence

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Mask, Picture, Size, to_8bit, to_rgb
from bgmodel.core.frames import resized, size_of

Colour = tuple[int, int, int]

GREEN, RED, GREY, WHITE = (40, 200, 60), (240, 50, 50), (150, 150, 150), (255, 255, 255)
SHEET_WIDTH = 1600  # pixels, about
CAPTION_HEIGHT = 18  # pixels of height
GAP_PIXELS = 4  # pixels between tiles


def displayed(picture: Picture) -> Array:
    """Return a copy in 8-bit RGB."""
    return to_rgb(to_8bit(np.nan_to_num(picture))).copy()


def tile_size(size: Size, side: int) -> Size:
    """Return the size in the same proportions that has this long side."""
    return max(1, size[0] * side // max(size)), max(1, size[1] * side // max(size))


def tile(picture: Array, side: int, caption: str, colour: Colour = WHITE) -> Array:
    """Return an 8-bit RGB picture with this long side, above its caption."""
    small = resized(picture, tile_size(size_of(picture), side), cv2.INTER_NEAREST)
    width = max(small.shape[1], side // 2)
    result = np.zeros((len(small) + CAPTION_HEIGHT, width, 3), np.uint8)
    result[: len(small), : small.shape[1]] = small
    write(result, caption, (2, len(result) - 5), colour)
    return result


def sheet(tiles: Sequence[Array]) -> Array:
    """Lay tiles out in rows."""
    height, width = np.max([each.shape[:2] for each in tiles], axis=0) + GAP_PIXELS
    columns = min(len(tiles), max(1, SHEET_WIDTH // width))
    result = np.zeros((math.ceil(len(tiles) / columns) * height, columns * width, 3), np.uint8)
    for number, each in enumerate(tiles):
        top, left = np.multiply(divmod(number, columns), (height, width))
        result[top : top + len(each), left : left + each.shape[1]] = each
    return result


def write(picture: Array, text: str, origin: tuple[int, int], colour: Colour) -> None:
    cv2.putText(picture, text, origin, cv2.FONT_HERSHEY_SIMPLEX, 0.42, colour, 1, cv2.LINE_AA)


def tint(picture: Array, where: Mask, colour: Colour) -> None:
    picture[where] = picture[where] // 2 + np.array(colour, np.uint8) // 2


def colour_of(number: int) -> Colour:
    """Return a bright colour whose hue is far from those of the numbers near this one."""
    hsv = np.array([[[number * 69 % 180, 200, 255]]], np.uint8)
    red, green, blue = cv2.cvtColor(hsv, cv2.COLOR_HSV2RGB)[0, 0].tolist()
    return red, green, blue
