"""The report's pictures: for each result, one or more strips that compare it with the truth."""

import base64
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from ..core.arrays import Array, to_8bit, to_grey
from ..core.errors import BgmodelError
from ..core.monitor import Monitor
from ..core.settings import Span
from ..core.text import counted
from ..frames import resized
from ..outputs import encode_jpeg, encode_png
from ..sources import FrameSource, open_source
from .cdnet import frame_numbers
from .mask_metrics import Verdict, read_labels, verdicts
from .metrics import as_scored
from .results import Entry

PICTURE_WIDTH = 400  # pixels, on the page
FULL_ERROR = 60  # grey levels at which the error map is brightest
COLOURS = {
    Verdict.TRUE_NEGATIVE: (0, 0, 0),
    Verdict.FALSE_POSITIVE: (255, 130, 0),
    Verdict.FALSE_NEGATIVE: (40, 140, 255),
    Verdict.TRUE_POSITIVE: (255, 255, 255),
    Verdict.NOT_SCORED: (90, 90, 90),
}

Strip = dict[str, str | None]  # data URLs by caption; None for a picture that is missing


@dataclass
class Stills:
    """One video's frames for the page. A frame that cannot be read is None."""

    path: Path
    channel: int | None

    def middle(self) -> str | None:
        """Or the first frame, if the middle is damaged or missing."""
        with suppress(BgmodelError):
            source = open_source(self.path, self.channel)
            return _frame(source, (source.expected_count(Span()) or 0) // 2) or _frame(source, 0)
        return None

    def numbered(self, number: int) -> str | None:
        with suppress(BgmodelError, ValueError):
            source = open_source(self.path, self.channel)
            return _frame(source, frame_numbers(source.files).index(number))
        return None


def _frame(source: FrameSource, index: int) -> str | None:
    with (
        suppress(BgmodelError),
        closing(source.frames(Span(index), Monitor(announce=False))) as frames,
    ):
        return _embedded(next(frames).picture())
    return None


def background_strip(entry: Entry, frame: str | None) -> Strip:
    result = truth = errors = None
    with suppress(BgmodelError):  # the entry's error says why
        result = None if entry.image is None else as_scored(entry.image, "the result")
    if result is not None and entry.truth:
        truth = as_scored(entry.truth, "the truth")
        levels = np.abs(to_grey(result) - to_grey(truth)) * (255 / FULL_ERROR)
        errors = cv2.applyColorMap(levels.clip(0, 255).astype(np.uint8), cv2.COLORMAP_INFERNO)
        errors = cv2.cvtColor(errors, cv2.COLOR_BGR2RGB)
    pictures = {"Result": result, "Truth": truth, "Error": errors}
    return {"A frame": frame} | {name: _embedded(each) for name, each in pictures.items()}


def mask_strips(entry: Entry, stills: Stills) -> list[Strip]:
    palette = np.array([COLOURS[verdict] for verdict in Verdict], np.uint8)
    return [
        {
            f"Frame {each.number}": stills.numbered(each.number),
            "Mask": _embedded(read_labels(each.mask), flat=True),
            "Truth": _embedded(read_labels(each.truth), flat=True),
            counted(each.wrong, "wrong pixel"): _embedded(
                palette[verdicts(each.truth, each.mask, each.region)], flat=True
            ),
        }
        for each in entry.worst
    ]


def _embedded(picture: Array | None, *, flat: bool = False) -> str | None:
    """A `flat` picture, such as a mask, is sharper and smaller as a PNG than as a JPEG."""
    if picture is None:
        return None
    picture = to_8bit(picture)
    if picture.shape[1] > PICTURE_WIDTH:
        size = (PICTURE_WIDTH, max(1, picture.shape[0] * PICTURE_WIDTH // picture.shape[1]))
        picture = resized(picture, size)
    data = encode_png(picture) if flat else encode_jpeg(picture, (cv2.IMWRITE_JPEG_QUALITY, 88))
    return f"data:image/{'png' if flat else 'jpeg'};base64,{base64.b64encode(data).decode()}"
