"""Measure how much each cell of a frame moves, by frame differencing on thumbnails."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain

import cv2
import numpy as np

from bgmodel.core.arrays import Array
from bgmodel.core.frames import Frame, difference, thumbnail

REPEAT_SHARE = 0.15  # tuned; a change below this share of the last real one is only the codec's
MOST_REPEATS = 7  # of one exposure: 4 frames a second saved at 30


@dataclass
class MeasuredFrame:
    """This holds a frame, its thumbnail, and the motion of each cell.

    The motion is the larger of the cell's changes to an earlier and to a later frame.
    """

    frame: Frame
    cells: Array
    motion: Array | None = None


def measured_frames(frames: Iterable[Frame], lag: int) -> Iterator[MeasuredFrame]:
    """Measure each frame against those `lag` before and after it.

    Frames are compared only within a run of true neighbours. One that stands alone in a long
    gap has no motion to report.
    """
    run: deque[_Exposure] = deque()
    for exposure in _exposures(MeasuredFrame(frame, thumbnail(frame)) for frame in frames):
        if run and not _follows(exposure[0], run[-1][-1]):
            yield from chain.from_iterable(run)
            run.clear()
        if run:
            change = difference(exposure[0].cells, run[0][0].cells)
            for each in (*exposure, *run[0]):
                each.motion = change if each.motion is None else np.maximum(each.motion, change)
        run.append(exposure)
        while len(run) > (lag if len(exposure) == 1 else 1):
            yield from run.popleft()
    yield from chain.from_iterable(run)


_Exposure = list[MeasuredFrame]  # a frame, and those that only repeat it


def _exposures(stream: Iterable[MeasuredFrame]) -> Iterator[_Exposure]:
    """Group the repeats in slow footage that was saved at a higher frame rate.

    Left apart, they would all look still. A scene that really comes to rest is told from them
    by the rhythm: repeats count only when the exposure before was repeated too, and briefly.
    """
    exposure: _Exposure = []
    step, repeats, in_rhythm = 0.0, 0, False
    for measured in stream:
        change = math.inf
        if exposure and _follows(measured, exposure[-1]):
            change = float(cv2.norm(measured.cells, exposure[-1].cells, cv2.NORM_L1))
        if change < REPEAT_SHARE * step:
            repeats += 1
        else:
            in_rhythm = 0 < repeats <= MOST_REPEATS
            step, repeats = change if change < math.inf else 0, 0
        if exposure and not (in_rhythm and 0 < repeats <= MOST_REPEATS):
            yield exposure
            exposure = []
        exposure.append(measured)
    if exposure:
        yield exposure


def _follows(measured: MeasuredFrame, previous: MeasuredFrame) -> bool:
    """Return whether two frames can be compared.

    One missing frame between them does not part them.
    """
    now, before = measured.frame, previous.frame
    return now.index - before.index <= 2 and now.layout == before.layout
