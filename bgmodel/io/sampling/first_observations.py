"""Keep the first unmasked value of each pixel, in case the sample lacks the frame that shows it."""

from dataclasses import replace

import numpy as np

from bgmodel.core.arrays import Array, Mask, conform
from bgmodel.core.frames import Frame, PackedMask


class FirstObservations:
    """This collects those values. They make a picture only if the camera is fixed."""

    def __init__(self) -> None:
        self._picture: Array | None = None
        self._unseen: Mask = np.empty((0, 0), bool)

    def add(self, frame: Frame) -> None:
        if frame.ignored is None:
            return
        ignored = frame.ignored.unpacked()
        if self._picture is None:
            self._picture, self._unseen = frame.picture().copy(), ignored
        elif ignored.shape == self._unseen.shape and (new := self._unseen & ~ignored).any():
            picture = conform(frame.picture(), self._picture.ndim, self._picture.dtype)
            self._picture[new], self._unseen[new] = picture[new], False

    def frame(self) -> Frame | None:
        """Return them as an upright frame, ignored where no frame showed anything.

        Without masks, return None.
        """
        if self._picture is None:
            return None
        return replace(Frame.from_image(self._picture, 0), ignored=PackedMask(self._unseen))
