"""Apply a mask to each frame, whose marked pixels are left out of the estimate.

They are blanked as the frame is read, so no later step can be swayed by what they held, and
registration finds no corners in them.
"""

from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from dataclasses import replace
from itertools import islice

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Mask, cast
from bgmodel.core.errors import InputError, SettingError
from bgmodel.core.frames import Frame, PackedMask, resized, size_of, size_within
from bgmodel.core.morphology import covered_share, window_around
from bgmodel.core.settings import Span
from bgmodel.core.text import counted
from bgmodel.io.sources import (
    Footage,
    Frames,
    FrameSource,
    IndexedSource,
    alphas,
    marked_in,
    open_source,
)

from .interpolation import interpolated

BLANK_SIDE = 160  # pixels on the long side at which a blank is interpolated


class FrameMasks:
    """This holds a source's masks: one for each of its frames, or for each frame of the span."""

    def __init__(self, masks: Footage, source: FrameSource, span: Span) -> None:
        self._masks, self._source, self._span = open_source(masks), source, span
        self.files, self.rereadable = self._masks.files, self._masks.rereadable
        self._first = 0  # the frame that has the first mask
        if source.rereadable and self.rereadable:
            count = _count(self._masks, Span())
            if count != (frames := _count(source, Span())):
                if span == Span() or count != _count(source, span):
                    raise InputError(
                        f"{self._masks.name}: holds {counted(count, 'mask')} for "
                        f"{counted(frames, 'frame')}; --ignore needs one for each frame"
                    )
                self._first = _indices(source, span, 1)[0]

    def applied_to(self, frame: Frame) -> Frame:
        """Return one frame with its mask applied. The masks must be readable in any order."""
        if frame.index < self._first:
            return frame
        with closing(self._read(frame.index)) as masks:
            return self._blanked(frame, masks)

    def applied(self, frames: Iterator[Frame]) -> Frames:
        """Yield the frames with their masks applied, reading both in step."""
        first = next(frames)
        with closing(self._read(first.index)) as masks:
            yield self._blanked(first, masks)
            for frame in frames:
                yield self._blanked(frame, masks)
            was_counted = self._source.rereadable and self.rereadable
            if not was_counted and self._span.end is None and next(masks, None):
                raise InputError(f"{self._masks.name}: holds more masks than there are frames")

    def _read(self, index: int) -> Generator[tuple[Frame, Array | None], None, None]:
        """Yield each mask with its alpha, from that of this frame on."""
        first = index - self._first
        masks = self._masks.reread(Span(first))
        with closing(masks), closing(alphas(self._masks, first)) as each:
            numbered = enumerate(each, first)
            for mask in masks:
                yield mask, next((alpha for n, alpha in numbered if n == mask.index), None)

    def _blanked(self, frame: Frame, masks: Iterator[tuple[Frame, Array | None]]) -> Frame:
        """Find a frame's mask among those to come, and blank what it marks."""
        wanted, label = frame.index - self._first, self._source.label(frame.index)
        mask, alpha = next((each for each in masks if each[0].index >= wanted), (None, None))
        if mask is None or mask.index > wanted:
            raise InputError(f"{self._masks.name}: no mask can be read for {label}")
        if mask.size != frame.size:
            raise InputError(
                f"{self._masks.name}: the mask for {label} is {mask.size[0]}x{mask.size[1]}, "
                f"but the frame is {frame.size[0]}x{frame.size[1]}"
            )
        ignored = marked_in(mask.picture(), alpha, f"{self._masks.name}: the mask for {label}")
        if not ignored.any():
            return replace(frame, ignored=PackedMask(ignored))
        stored = frame.layout.orientation.stored(ignored)
        planes = [_blank(plane, on_plane(stored, plane.shape)) for plane in frame.planes]
        return replace(frame, planes=planes, ignored=PackedMask(ignored))


def on_plane(mask: Mask, shape: tuple[int, ...]) -> Mask:
    """Shrink a mask to a plane such as a video's chroma, keeping every value that it touches."""
    return mask if mask.shape == shape[:2] else covered_share(mask, (shape[1], shape[0])) > 0


def _blank(plane: Array, mask: Mask) -> Array:
    """Return a copy with the masked values continued smoothly from those around them."""
    window = window_around(mask, max(mask.shape) // 16 + 2)
    hidden, result = mask[window], plane.copy()
    size = size_within(size_of(hidden), BLANK_SIDE)
    result[window][hidden] = 0
    sums = resized(result[window].astype(np.float32), size)
    known = covered_share(~hidden, size)
    smooth = interpolated(np.atleast_3d(sums) / np.maximum(known, 1e-6)[..., None], known > 0.5)
    result[window][hidden] = cast(cv2.resize(smooth, hidden.shape[::-1])[hidden], plane.dtype)
    return result


def _count(source: FrameSource, span: Span) -> int:
    """Count the frames of a span.

    A video's header is believed only if its last frame is where it says.
    """
    expected = source.expected_count(span)
    if isinstance(source, IndexedSource) and expected:
        return expected
    first = _indices(source, span, 1)[0]
    last = first + (expected or 1) - 1
    with suppress(SettingError):  # there is no such frame
        if _indices(source, Span(last, span.end), 2) == [last]:
            return last - first + 1
    return _indices(source, span, None)[-1] - first + 1


def _indices(source: FrameSource, span: Span, most: int | None) -> list[int]:
    """Return the indices of the span's first frames, or of all if `most` is None."""
    with closing(source.reread(span)) as frames:
        return [frame.index for frame in islice(frames, most)]
