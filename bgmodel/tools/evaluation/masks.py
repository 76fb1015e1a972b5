"""Make a video's masks as CDnet wants them, and score a folder of masks."""

from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from bgmodel.core import monitor
from bgmodel.core.arrays import Integers, Mask
from bgmodel.core.errors import InputError, writing
from bgmodel.core.text import counted, listed
from bgmodel.core.threads import parallel_map
from bgmodel.foreground.job import Job
from bgmodel.foreground.subtraction import Subtraction
from bgmodel.io.outputs import Transaction, encode_mask
from bgmodel.tools.batch.records import Record, settings
from bgmodel.tools.batch.runner import Made, Product, Task, Work

from .cdnet import EVERY_FRAME, REGION_FILE, frame_numbers, mask_name, numbered_images, scored_range
from .layouts import Video
from .mask_metrics import MaskScores, Verdict, count, read_labels, verdicts
from .results import ScoredFrame, VideoResult

WORST_FRAMES = 3  # of each video in the report
APART_SHARE = 0.05  # share of the scored frames between two of them, or they would show one mistake


@dataclass(frozen=True, eq=False)
class MaskFolder(Product):
    """This product is a mask for each frame, in the folder `name`."""

    def settings(self, task: Task) -> dict[str, Any]:
        return settings(self.model, task.reading)

    def make(self, work: Work, files: Transaction) -> Made:
        source = work.open()
        numbers = frame_numbers(source.files)
        frames, aligned, began = 0, False, perf_counter()
        with closing(Subtraction(source, work.task.reading, Job(self.model)).results()) as results:
            for result in results:
                path = work.folder / self.name / mask_name(numbers[result.index])
                files.add(path, encode_mask(result.mask))
                frames, aligned = frames + 1, aligned or result.aligned
        summary = {"frames": frames, "aligned": aligned}
        return Made(self.name, summary | {"seconds": round(perf_counter() - began, 3)})

    def tidy(self, folder: Path, earlier: Record, record: Record) -> None:
        """Delete an earlier run's masks for frames that are gone, which would be scored as new."""
        outdated = earlier.outputs.keys() - record.outputs.keys()
        for file in (folder / self.name).iterdir():
            if f"{self.name}/{file.name}" in outdated:
                with writing(file):
                    file.unlink()


def score_masks(video: Video, folder: Path) -> VideoResult:
    """Sum the counts over the scored frames. A frame that has a truth must have a mask."""
    try:
        truths = _scored_truths(video)
        masks = numbered_images(folder)
        if missing := [str(number) for number in truths if number not in masks]:
            raise InputError(f"{folder}: no mask for frame {listed(missing)}")
        region = _scored_region(video, truths)
        counts = np.array(
            list(parallel_map(lambda n: count(verdicts(truths[n], masks[n], region)), truths))
        )
    except InputError as error:
        return VideoResult(video, folder, error=str(error))
    if not counts.any():
        return VideoResult(video, folder)
    numbers = list(truths)
    wrong = counts[:, Verdict.FALSE_POSITIVE] + counts[:, Verdict.FALSE_NEGATIVE]
    worst = tuple(
        ScoredFrame(numbers[n], masks[numbers[n]], truths[numbers[n]], int(wrong[n]), region)
        for n in _peaks(wrong)
    )
    return VideoResult(
        video, folder, video.mask_truths, MaskScores.of(counts.sum(axis=0)), worst=worst
    )


def _scored_truths(video: Video) -> dict[int, Path]:
    """Return the truths within the scored range by their numbers, and warn if some are missing."""
    if video.mask_truths is None:
        return {}
    scored = scored_range(video.mask_truths.parent)
    found = numbered_images(video.mask_truths)
    truths = {number: found[number] for number in sorted(found) if number in scored}
    if scored != EVERY_FRAME and len(truths) < len(scored):
        monitor.warn(
            f"{video.label}: no truth for {counted(len(scored) - len(truths), 'frame')} "
            f"of {scored[0]} to {scored[-1]}; only the others are scored"
        )
    return truths


def _scored_region(video: Video, truths: dict[int, Path]) -> Mask | None:
    """Return the region that counts.

    As in CDnet's comparator, what is black in ROI.bmp does not.
    """
    path = video.mask_truths and video.mask_truths.parent / REGION_FILE
    if not (path and truths and path.is_file()):
        return None
    region = read_labels(path) > 0
    if region.shape == read_labels(next(iter(truths.values()))).shape:
        return region
    monitor.warn(f"{video.label}: {REGION_FILE} is not of the truths' size, so it was not used")
    return None


def _peaks(wrong: Integers) -> list[int]:
    """Return the frames in which most pixels are wrong, by non-maximum suppression."""
    left, reach = wrong.copy(), int(APART_SHARE * len(wrong))
    peaks: list[int] = []
    while len(peaks) < WORST_FRAMES and (left.max() > 0 or not peaks):
        peaks.append(int(left.argmax()))
        left[max(0, peaks[-1] - reach) : peaks[-1] + reach + 1] = 0
    return peaks
