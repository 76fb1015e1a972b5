"""Make the report's pictures: results beside each other, and beside their truths."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from bgmodel.core.arrays import Array, Mask, cast, to_grey
from bgmodel.core.errors import BgmodelError
from bgmodel.core.settings import Span
from bgmodel.core.text import counted
from bgmodel.io.outputs.pages import data_url
from bgmodel.io.sources import FrameSource, open_source

from .cdnet import frame_numbers, numbered_images
from .face_metrics import read_grey
from .faces import results_for
from .mask_metrics import Verdict, read_labels, verdicts
from .metrics import as_scored
from .results import ScoredFrame, VideoResult
from .yale import photos_of

FULL_ERROR = 60  # grey levels at which the error map is brightest
COLOURS = {
    Verdict.TRUE_NEGATIVE: (0, 0, 0),
    Verdict.FALSE_POSITIVE: (255, 130, 0),
    Verdict.FALSE_NEGATIVE: (40, 140, 255),
    Verdict.TRUE_POSITIVE: (255, 255, 255),
    Verdict.NOT_SCORED: (90, 90, 90),
}

Strip = dict[str, str | None]  # data URLs by caption; None for a picture that is missing


@dataclass(frozen=True)
class Panel:
    """A panel has one setting's pictures of a video, which stand beside the others'."""

    name: str
    entry: VideoResult
    pictures: list[str | None]


@dataclass
class Stills:
    """This reads one video's frames for the page. A frame that cannot be read is None."""

    path: Path
    channel: int | None

    def middle(self) -> str | None:
        """Return the middle frame as a data URL, or the first if that is damaged or missing."""
        with suppress(BgmodelError):
            source = open_source(self.path, self.channel)
            return _frame(source, (source.expected_count(Span()) or 0) // 2) or _frame(source, 0)
        return None

    def numbered(self, number: int) -> str | None:
        """Return the frame with this CDnet number as a data URL."""
        with suppress(BgmodelError, ValueError):
            source = open_source(self.path, self.channel)
            return _frame(source, frame_numbers(source.files).index(number))
        return None


def _frame(source: FrameSource, index: int) -> str | None:
    with suppress(BgmodelError):
        return data_url(source.frame(index).picture())
    return None


def backgrounds(entries: Mapping[str, VideoResult]) -> tuple[str | None, list[Panel]]:
    """Return a video's truth, and each setting's result and errors."""
    first_truth = next(filter(None, (entry.truth for entry in entries.values())), None)

    def panel(name: str, entry: VideoResult) -> Panel:
        result, truth = _read(entry.image), _read(entry.truth or first_truth)
        if result is None:
            return Panel(name, entry, [None])
        if truth is None or truth.shape != result.shape:
            return Panel(name, entry, [data_url(result)])
        levels = np.abs(to_grey(result) - to_grey(truth)) * (255 / FULL_ERROR)
        errors = cv2.applyColorMap(levels.clip(0, 255).astype(np.uint8), cv2.COLORMAP_INFERNO)
        return Panel(name, entry, [data_url(result), data_url(errors[..., ::-1])])

    truth = _read(first_truth)
    return None if truth is None else data_url(truth), [panel(*each) for each in entries.items()]


def _read(path: Path | None) -> Array | None:
    with suppress(BgmodelError):  # the entry's error says why
        return as_scored(path, "the picture") if path else None
    return None


def mask_strips(entry: VideoResult, stills: Stills) -> list[Strip]:
    """Return the frame, mask, truth and errors of each of an entry's worst frames."""
    return [
        {
            f"Frame {each.number}": stills.numbered(each.number),
            "Mask": data_url(read_labels(each.mask), flat=True),
            "Truth": data_url(read_labels(each.truth), flat=True),
            counted(each.wrong, "wrong pixel"): _verdicts(each.truth, each.mask, each.region),
        }
        for each in entry.worst
    ]


def masks_at(frame: ScoredFrame, entries: Mapping[str, VideoResult]) -> list[Panel]:
    """Return each setting's errors in one frame."""

    def errors(entry: VideoResult) -> str | None:
        with suppress(BgmodelError, KeyError):
            if entry.image:
                return _verdicts(
                    frame.truth, numbered_images(entry.image)[frame.number], frame.region
                )
        return None

    return [Panel(name, entry, [errors(entry)]) for name, entry in entries.items()]


def _verdicts(truth: Path, mask: Path, region: Mask | None) -> str:
    palette = np.array([COLOURS[verdict] for verdict in Verdict], np.uint8)
    return data_url(palette[verdicts(truth, mask, region)], flat=True)


def face_panels(subject: Path, rows: Mapping[str, Sequence[VideoResult]]) -> list[Panel]:
    """Return a panel for each setting.

    It has one photo of each subset, its result, and their difference.
    """

    def panel(name: str, entries: Sequence[VideoResult]) -> Panel:
        with suppress(BgmodelError, ValueError):  # An entry's error says why.
            photos = [photos_of(subject, each.video.category)[-1] for each in entries]
            results = results_for(photos, entries[-1].image or Path())
            before, after = (
                np.hstack([*map(read_grey, each)]) for each in (photos, results.values())
            )
            strips = (before, after, 128 + (after - before) / 2)
            return Panel(name, entries[-1], [data_url(cast(each, np.uint8)) for each in strips])
        return Panel(name, entries[-1], [None])

    return [panel(name, entries) for name, entries in rows.items() if entries]
