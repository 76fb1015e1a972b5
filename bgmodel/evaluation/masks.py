"""Making a video's masks as CDnet wants them, and scoring a folder of masks."""

from contextlib import closing
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from ..batch.records import Record, Records, digest, fingerprint, settings
from ..batch.runner import Outcome, Target, Task
from ..core.arrays import Array, Mask
from ..core.errors import BgmodelError, InputError
from ..core.monitor import Monitor
from ..core.settings import Reading
from ..core.text import counted, listed
from ..core.threads import parallel_map
from ..foreground.subtraction import subtract_source
from ..outputs import Transaction, encode_mask, writing
from ..sources import open_footage
from .cdnet import EVERY_FRAME, REGION_FILE, frame_numbers, mask_name, numbered_images, scored_range
from .layouts import Video
from .mask_metrics import MaskScores, Verdict, count, read_labels, verdicts
from .results import Entry, ScoredFrame

WORST_FRAMES = 3  # of each video in the report
APART = 0.05  # share of the scored frames between two of them, or they would show one mistake


def make_masks(task: Task, reading: Reading, records: Records) -> dict[Target, Outcome]:
    """A worker's part. Each target's `image` is the folder for its masks."""
    made = {}
    for target in task.targets:
        try:
            made[target] = Outcome(_write_masks(task.footage, target, reading, records))
        except BgmodelError as error:
            made[target] = Outcome(error=task.without_path(error))
    return made


def _write_masks(
    footage: Path, target: Target, reading: Reading, records: Records
) -> dict[str, Any]:
    """Write all the masks and their record, or none. Returns the record's summary."""
    state = fingerprint(footage)  # first, so that a change during the work shows later
    earlier = records.find(target.image)
    source, monitor = open_footage(footage, reading), Monitor(announce=False)
    numbers = frame_numbers(source.files)
    hashes, aligned, began = {}, False, perf_counter()
    with (
        Transaction(records.folder) as transaction,
        closing(subtract_source(source, target.model, reading, monitor)) as results,
    ):
        for result in results:
            path = f"{target.image}/{mask_name(numbers[result.index])}"
            data = encode_mask(result.mask)
            transaction.add(records.folder / path, data)
            hashes[path], aligned = digest(data), aligned or result.aligned
        summary = {"frames": len(hashes), "aligned": aligned, "warnings": monitor.warnings}
        summary["seconds"] = round(perf_counter() - began, 3)
        record = Record(str(footage), state, settings(target.model, reading), hashes, summary)
        transaction.add(records.path(target.image), record.encode())
    if earlier:
        _remove_outdated(records.folder, target.image, earlier.outputs.keys() - hashes.keys())
    return summary


def _remove_outdated(folder: Path, masks: str, outdated: set[str]) -> None:
    """An earlier run's masks for frames that are gone would be scored as if they were new."""
    for file in (folder / masks).iterdir():
        if f"{masks}/{file.name}" in outdated:
            with writing(file):
                file.unlink()


def score_masks(video: Video, folder: Path, monitor: Monitor) -> Entry:
    """Sum the counts over the scored frames. A frame that has a truth must have a mask."""
    try:
        truths = _scored_truths(video, monitor)
        masks = numbered_images(folder)
        if missing := [str(number) for number in truths if number not in masks]:
            raise InputError(f"{folder}: no mask for frame {listed(missing)}")
        region = _scored_region(video, truths, monitor)
        counts = np.array(
            list(parallel_map(lambda n: count(verdicts(truths[n], masks[n], region)), truths))
        )
    except InputError as error:
        return Entry(video, folder, error=str(error))
    if not counts.any():
        return Entry(video, folder)
    numbers = list(truths)
    wrong = counts[:, Verdict.FALSE_POSITIVE] + counts[:, Verdict.FALSE_NEGATIVE]
    worst = tuple(
        ScoredFrame(numbers[n], masks[numbers[n]], truths[numbers[n]], int(wrong[n]), region)
        for n in _peaks(wrong)
    )
    return Entry(video, folder, video.mask_truths, MaskScores.of(counts.sum(axis=0)), worst=worst)


def _scored_truths(video: Video, monitor: Monitor) -> dict[int, Path]:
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


def _scored_region(video: Video, truths: dict[int, Path], monitor: Monitor) -> Mask | None:
    """As in CDnet's comparator, what is black in ROI.bmp does not count."""
    path = video.mask_truths and video.mask_truths.parent / REGION_FILE
    if not (path and truths and path.is_file()):
        return None
    region = read_labels(path) > 0
    if region.shape == read_labels(next(iter(truths.values()))).shape:
        return region
    monitor.warn(f"{video.label}: {REGION_FILE} is not of the truths' size, so it was not used")
    return None


def _peaks(wrong: Array) -> list[int]:
    """Where the most pixels are wrong, by non-maximum suppression."""
    left, reach = wrong.copy(), int(APART * len(wrong))
    peaks: list[int] = []
    while len(peaks) < WORST_FRAMES and (left.max() > 0 or not peaks):
        peaks.append(int(left.argmax()))
        left[max(0, peaks[-1] - reach) : peaks[-1] + reach + 1] = 0
    return peaks
