"""Scoring settings, or another tool's images, on a data set."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..batch.runner import Target, Task, run_tasks
from ..errors import InputError, OutputError
from ..monitor import Monitor
from ..outputs import check_output_folder
from ..settings import Model, Reading
from .layouts import SUBMISSION, Video, find_result, find_videos
from .metrics import score
from .results import Entry, Evaluation, Setting


def evaluate(
    dataset: Path,
    folder: Path,
    models: Sequence[Model],
    reading: Reading,
    monitor: Monitor,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Evaluation:
    """Estimate every video under every model into `folder`, and score the lossless results."""
    videos = _videos(dataset, folder)
    tasks = [
        Task(video.label, video.footage, tuple(_target(video, model) for model in models))
        for video in videos
    ]
    outcomes = run_tasks(tasks, reading, folder, jobs, scheduler, monitor)

    def entry(video: Video, target: Target) -> Entry:
        outcome = outcomes[target]
        if outcome.error:
            return Entry(video, error=outcome.error)
        scored = _scored(video, folder / target.image)
        return replace(scored, skipped=outcome.skipped, aligned=outcome.summary["aligned"])

    settings = [
        Setting(model.name, [entry(video, _target(video, model)) for video in videos])
        for model in monitor.track("Scoring", models, len(models))
    ]
    return Evaluation(dataset, settings, monitor.warnings)


def evaluate_results(dataset: Path, folder: Path, results: Path, monitor: Monitor) -> Evaluation:
    """Score the images in `results`. A video with ground truth and no image there fails."""
    if not results.is_dir():
        raise InputError(f"{results}: no such folder")

    def entry(video: Video) -> Entry:
        if image := find_result(video, results):
            return _scored(video, image)
        return Entry(video, error=f"no result in {results}" if video.truths else None)

    videos = _videos(dataset, folder)
    entries = list(monitor.track("Scoring", map(entry, videos), len(videos)))
    return Evaluation(dataset, [Setting(results.resolve().name, entries)], monitor.warnings)


def _videos(dataset: Path, folder: Path) -> list[Video]:
    videos = find_videos(dataset)
    check_output_folder(folder)
    if any(folder.resolve() in (dataset.resolve(), video.footage) for video in videos):
        raise OutputError(f"{folder}: holds the input; choose another folder")
    return videos


def _target(video: Video, model: Model) -> Target:
    return Target(
        model,
        image=f"{model.name}/backgrounds/{video.label}.png",
        submission=f"{model.name}/results/{video.label}/{SUBMISSION}.jpg",
    )


def _scored(video: Video, image: Path) -> Entry:
    """Of several ground truths, the one with the highest MS-SSIM counts."""
    try:
        scores = {truth: score(truth, image) for truth in video.truths}
    except InputError as error:
        return Entry(video, image, error=str(error))
    best = max(scores, key=lambda truth: scores[truth].msssim, default=None)
    return Entry(video, image, best, None if best is None else scores[best])
