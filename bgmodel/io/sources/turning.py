"""Turn photos whose orientation tags disagree, though the camera has not turned.

A camera that points straight down cannot sense which way is up, and tags its photos at random.
"""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

import numpy as np

from bgmodel.core.arrays import Array, Picture, to_grey
from bgmodel.core.errors import InputError
from bgmodel.core.frames import as_image, resized

from .stack import Stack

POLLED_PHOTOS = 32  # photos whose tags are read to find the commonest
COMPARED_SIDE = 32  # pixels, of the square copies that are compared
AGREEMENT_RATIO = 0.5  # tuned; times their spread, within which most of their pixels must agree


@dataclass(frozen=True)
class CommonOrientation:
    """This keeps a small copy of a photo with the commonest tag, to compare the others with."""

    tag: object
    shape: tuple[int, ...]
    small: Array

    @classmethod
    def among(cls, stacks: Sequence[Stack]) -> Self | None:
        """Find the commonest orientation, or return None if all tags agree."""
        polled = stacks[:: -(-len(stacks) // POLLED_PHOTOS) or 1]
        tags = {stack: tag for stack in polled if (tag := _tag(stack))}
        if len(counts := Counter(tags.values())) < 2:
            return None
        usual = max(sorted(counts, key=str), key=counts.__getitem__)
        for stack in (stack for stack, tag in tags.items() if tag == usual):
            (read,) = stack.read([0])
            if not isinstance(read, InputError):
                return cls(usual, read[0].shape[:2], _small(as_image(read[0], stack.path)))
        return None

    def turned(self, picture: Picture, stack: Stack) -> Picture:
        """Turn a photo by the quarter turn that shows the same view, if one does.

        This is for a photo whose orientation tag is unlike the others'.
        """
        if _tag(stack) == self.tag:
            return picture
        small, turns = _small(picture), (np.rot90(picture, turn) for turn in range(4))
        likeness = {
            turn: float(np.mean(np.abs(np.rot90(small, turn) - self.small) < AGREEMENT_RATIO))
            for turn, turned in enumerate(turns)
            if turned.shape[:2] == self.shape
        }
        best = max(likeness, key=likeness.__getitem__, default=0)
        return np.rot90(picture, best) if best and likeness[best] > 0.5 else picture


def _tag(stack: Stack) -> object:
    with suppress(InputError):  # reading the picture reports it
        return stack.orientation()
    return None


def _small(picture: Picture) -> Array:
    """Return a small grey copy, on a scale that neither exposure nor a passer-by changes much."""
    step = max(1, min(picture.shape[:2]) // (8 * COMPARED_SIDE))
    small = resized(
        to_grey(picture[::step, ::step]).astype(np.float32), (COMPARED_SIDE, COMPARED_SIDE)
    )
    small -= np.median(small)
    return small / (np.median(np.abs(small)) or 1)
