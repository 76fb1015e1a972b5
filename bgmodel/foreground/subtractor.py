"""Make masks for frames that arrive one by one."""

from typing import Unpack

from bgmodel.background.request import Request
from bgmodel.core.arrays import Array
from bgmodel.core.checks import check_positive
from bgmodel.core.errors import InputError, SettingError
from bgmodel.core.frames import Frame, as_image, check_size
from bgmodel.core.options import SubtractorOptions, spelled_out
from bgmodel.core.threads import serial_blas
from bgmodel.io.sources import PictureLike

from .job import Job
from .online import OnlineSubtractor
from .results import Foreground
from .roi import RoiLike


class Subtractor:
    """A subtractor finds the foreground from past frames alone, in constant memory.

        subtractor = bgmodel.Subtractor()
        for frame in camera:
            mask = subtractor.apply(frame).mask

    One subtractor follows one camera, and is not to be shared between threads.
    """

    @spelled_out("masks")
    def __init__(
        self,
        *,
        rate: float | None = None,
        background: PictureLike | None = None,
        roi: RoiLike | None = None,
        **options: Unpack[SubtractorOptions],
    ) -> None:
        """Start without a scene: the first frame becomes one.

        Args:
            rate: Frames a second. It gives the results their times, and lets `window` be a time.
            background: The empty scene to start from: a file, an array or a `Background`.
            roi: Where to look, as for `subtract`.
        """
        check_positive("rate", rate)
        job = Job.of(options, background, roi, Request.of({}))
        if job.window and job.window.timed and rate is None:
            raise SettingError(
                "a window in seconds needs rate, the frames a second; give that, or a "
                "number of frames"
            )
        self._online = OnlineSubtractor(job, rate, align=options.get("align"))
        self._rate, self._count = rate, 0
        self._kind: str | None = None

    def apply(self, frame: Array) -> Foreground:
        """Segment one frame, and then learn from it.

        Args:
            frame: A grey (H, W) or RGB (H, W, 3) array. One of another size or type than the first
                is refused, and changes nothing.

        Returns:
            The frame's result. Its `mask` is (H, W) uint8, with 255 for objects.
        """
        index = self._count
        picture = as_image(frame, f"frame {index}")
        check_size(f"frame {index}", *picture.shape[1::-1])
        if (kind := _kind(picture)) != (self._kind or kind):
            raise InputError(
                f"frame {index} is {kind}, but those before are {self._kind}; "
                "convert it, or make a new Subtractor"
            )
        time = index / self._rate if self._rate else None
        wrapped = Frame.from_image(picture.copy(), index, time)  # a camera may refill its buffer
        with serial_blas():  # or its threads and those of a refit would spin against each other
            result = self._online.apply(wrapped)
        self._kind, self._count = kind, index + 1
        return result


def _kind(picture: Array) -> str:
    """Describe a picture's size, colours and type, as in '640x480 colour uint8'."""
    colour = "colour" if picture.ndim == 3 else "grey"
    return f"{picture.shape[1]}x{picture.shape[0]} {colour} {picture.dtype.name}"
