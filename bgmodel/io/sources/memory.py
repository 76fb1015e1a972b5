"""Read frames that are already in Python: an array, a sequence or any iterable."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice

import numpy as np

from bgmodel.core.arrays import Array
from bgmodel.core.errors import InputError
from bgmodel.core.frames import BlankFrame, Frame, as_image
from bgmodel.core.settings import Span

from .source import Frames, FrameSource, IndexedSource, Skim


class ArraySource(IndexedSource):
    """This source reads an array of shape (N, H, W) or (N, H, W, C), or a list of pictures."""

    name = "the array"

    def __init__(self, images: Array | Sequence[object]) -> None:
        if isinstance(images, np.ndarray) and not _is_stack(images.shape):
            raise InputError(
                f"expected frames of shape (N, H, W) or (N, H, W, C), got {images.shape}; "
                "put a single picture in a list"
            )
        self.images = images
        self.count = len(images)

    def _read(self, indices: Iterator[int]) -> Iterator[Frame | InputError]:
        for index in indices:
            try:
                yield Frame.from_image(as_image(self.images[index], f"frame {index}"), index)
            except BlankFrame as error:
                yield error


def _is_stack(shape: tuple[int, ...]) -> bool:
    """Return whether an array of this shape holds frames, and is not one colour picture."""
    one_colour_picture = len(shape) == 3 and shape[2] in (3, 4) and min(shape[:2]) > 16
    return len(shape) in (3, 4) and not one_colour_picture


class IterableSource(FrameSource):
    """This source reads pictures once, as from a generator. Their number is unknown."""

    name = "the iterable"
    rereadable = False

    def __init__(self, images: Iterable[object]) -> None:
        self.images = images

    def expected_count(self, span: Span) -> None:
        return None

    def frames(self, span: Span, skim: Skim | None = None) -> Frames:
        self._refuse_times(span)
        count, end = 0, None if span.end is None else int(span.end)
        blank: list[str] = []
        for index, image in enumerate(islice(self.images, end)):
            count += 1
            if not span.started(index):
                continue
            try:  # A copy, because a camera loop may fill one buffer again and again.
                yield Frame.from_image(as_image(image, f"frame {index}").copy(), index)
            except BlankFrame as error:
                blank.append(str(error))
        if count <= span.start:
            raise self._empty_span(count)
        self._report(blank, count - int(span.start) - len(blank))
