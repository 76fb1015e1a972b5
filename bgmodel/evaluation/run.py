"""Scoring our settings, and other tools' results, on a data set."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from ..batch.records import Records
from ..batch.runner import Outcome, Target, Task, make_backgrounds, run_tasks
from ..core.errors import InputError, OutputError, SettingError
from ..core.monitor import Monitor
from ..core.settings import Model, Reading, Span
from ..core.text import listed
from ..foreground.segmenter.network import training_sequences
from ..outputs import Guard
from .history import History
from .layouts import SUBMISSION, TheirResults, Video, find_videos
from .mask_metrics import MaskScores
from .masks import make_masks, score_masks
from .metrics import Metrics, Scores, score
from .results import Entry, Evaluation, Setting


@dataclass(frozen=True)
class _Benchmark:
    """What differs between scoring backgrounds, as SBMnet does, and masks, as CDnet does."""

    metrics: type[Metrics]
    target: Callable[[Video, Model], Target]
    make: Callable[[Task, Reading, Records], dict[Target, Outcome]]
    find: Callable[[TheirResults, Video], Path | None]
    score: Callable[[Video, Path, Monitor], Entry]


@dataclass(frozen=True)
class Contestants:
    models: Sequence[Model]
    rivals: Sequence[Path] = ()  # folders of other tools' results
    from_paper: bool = False  # whether the models include the paper's


def evaluate(
    dataset: Path,
    folder: Path,
    contestants: Contestants,
    reading: Reading,
    monitor: Monitor,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Evaluation:
    """Run every model on every video into `folder`, and score those results and the rivals'."""
    for rival in contestants.rivals:
        if not rival.is_dir():
            raise InputError(f"{rival}: no such folder")
    videos, benchmark = _open(dataset, folder, monitor)
    models, outcomes = contestants.models, {}
    if benchmark is _MASKS and contestants.from_paper:
        raise SettingError("paper compares backgrounds, and this data set has true masks")
    if benchmark is _MASKS and reading.span != Span():
        raise SettingError("start and end do not apply to CDnet; temporalROI.txt says what counts")
    if benchmark is _MASKS and models:
        _warn_about_training(videos, monitor)
    if models:
        tasks = [
            Task(video.label, video.footage, tuple(benchmark.target(video, m) for m in models))
            for video in videos
        ]
        outcomes = run_tasks(tasks, reading, folder, jobs, scheduler, monitor, benchmark.make)

    def entry(video: Video, model: Model) -> Entry:
        target = benchmark.target(video, model)
        outcome = outcomes[target]
        if outcome.error:
            return Entry(video, error=outcome.error)
        scored = benchmark.score(video, folder / target.image, monitor)
        aligned = outcome.summary["aligned"]
        return replace(scored, skipped=outcome.skipped, aligned=aligned, seconds=outcome.seconds)

    def setting(model: Model) -> Setting:
        tracked = monitor.track(f"Scoring {model.name}", videos, len(videos))
        return Setting(
            model.name, [entry(video, model) for video in tracked], span=str(reading.span)
        )

    rivals = {path.resolve(): path for path in contestants.rivals}.values()
    settings = [*map(setting, models), *(_rival(r, videos, benchmark, monitor) for r in rivals)]
    settings, compared = History(folder, benchmark.metrics, monitor).add(settings)
    return Evaluation(dataset, benchmark.metrics, settings, compared, monitor.warnings)


def _rival(results: Path, videos: list[Video], benchmark: _Benchmark, monitor: Monitor) -> Setting:
    """A video with ground truth and no result there fails."""
    theirs = TheirResults(results)

    def entry(video: Video) -> Entry:
        if result := benchmark.find(theirs, video):
            return benchmark.score(video, result, monitor)
        has_truth = video.mask_truths if benchmark is _MASKS else video.truths
        return Entry(video, error=f"no result in {results}" if has_truth else None)

    entries = list(monitor.track("Scoring", map(entry, videos), len(videos)))
    return Setting(results.resolve().name, entries, True, results.resolve())


def _warn_about_training(videos: list[Video], monitor: Monitor) -> None:
    trained_on = {name.casefold() for name in training_sequences()}
    if known := [video.label for video in videos if video.name.casefold() in trained_on]:
        monitor.warn(
            f"the segmenter was trained on sequences named {listed(known, len(known))}, so the "
            "figures for those, and the means, are not a test of it"
        )


def _open(dataset: Path, folder: Path, monitor: Monitor) -> tuple[list[Video], _Benchmark]:
    """The videos, and the benchmark that their truths call for."""
    videos = find_videos(dataset)
    Guard().folder(folder)
    if any(folder.resolve() in (dataset.resolve(), video.footage) for video in videos):
        raise OutputError(f"{folder}: holds the input; choose another folder")
    with_masks = [video.label for video in videos if video.mask_truths]
    if with_masks and not any(video.truths for video in videos):
        return videos, _MASKS
    if with_masks:
        monitor.warn(
            f"the data set has true backgrounds, so the masks of {listed(with_masks)} are not "
            "scored; evaluate those apart"
        )
    return videos, _BACKGROUNDS


def _background_target(video: Video, model: Model) -> Target:
    return Target(
        model,
        image=f"{model.name}/backgrounds/{video.label}.png",
        submission=f"{model.name}/results/{video.label}/{SUBMISSION}.jpg",
    )


def _mask_target(video: Video, model: Model) -> Target:
    return Target(model, image=f"{model.name}/results/{video.label}")


def _score_background(video: Video, image: Path, monitor: Monitor) -> Entry:
    """Of several ground truths, the one with the highest MS-SSIM counts."""
    try:
        scores = {truth: score(truth, image) for truth in video.truths}
    except InputError as error:
        return Entry(video, image, error=str(error))
    best = max(scores, key=lambda truth: scores[truth].msssim, default=None)
    return Entry(video, image, best, None if best is None else scores[best])


_BACKGROUNDS = _Benchmark(
    Scores, _background_target, make_backgrounds, TheirResults.background, _score_background
)
_MASKS = _Benchmark(MaskScores, _mask_target, make_masks, TheirResults.masks, score_masks)
