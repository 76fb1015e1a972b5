"""Score our settings, and other tools' results, on a data set."""

from collections import Counter
from dataclasses import replace
from importlib.resources.abc import Traversable
from pathlib import Path

from bgmodel.core import monitor
from bgmodel.core.errors import InputError, OutputError
from bgmodel.core.text import listed
from bgmodel.foreground.segmenter import network as segmenter
from bgmodel.io.outputs import Guard
from bgmodel.removal.occlusion import network as occlusion
from bgmodel.tools.batch.runner import Outcome, Task, run_tasks

from .benchmarks import BACKGROUNDS, MASKS, Benchmark, faces_benchmark
from .contenders import Contender, Request, for_backgrounds, for_faces, for_masks
from .face_metrics import FaceScores
from .history import History
from .layouts import TheirResults, Video, find_videos
from .refreshing import Refresher
from .results import Evaluation, Setting, VideoResult
from .yale import find_subjects


def evaluate(
    dataset: Path,
    folder: Path,
    request: Request,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Evaluation:
    """Run every setting on every video, and score those results and the rivals'.

    Args:
        dataset: A folder in the layout of SBMnet, CDnet or Yale B, or of sequences with truths.
        folder: Takes the results, and may hold those of earlier runs.
        request: The settings and rivals to compare.
        jobs: How many local processes to use.
        scheduler: The address of a Dask scheduler, to use in their place.

    Returns:
        The scores of this run's rows, and of the folder's earlier ones.
    """
    for rival in request.rivals:
        if not rival.is_dir():
            raise InputError(f"{rival}: no such folder")
    videos, benchmark, contenders = _open(dataset, folder, request)
    outcomes = _run(contenders, videos, folder, jobs, scheduler)

    def entry(video: Video, contender: Contender) -> VideoResult:
        outcome = outcomes[benchmark.result(video, contender.name)]
        if outcome.error:
            return VideoResult(video, error=outcome.error)
        scored = benchmark.score(video, folder / outcome.name)
        sharing = sum(each.footage == video.footage for each in videos)  # A subject has 5 subsets.
        seconds = outcome.seconds and outcome.seconds / sharing
        return replace(
            scored, skipped=outcome.skipped, aligned=outcome.summary["aligned"], seconds=seconds
        )

    def setting(contender: Contender) -> Setting:
        entries = (entry(video, contender) for video in videos)
        tracked = monitor.track(f"Scoring {contender.name}", entries, len(videos))
        reading = contender.reading
        channel = "" if reading.channel is None else f" --channel {reading.channel}"
        return Setting(contender.name, [*tracked], span=f"{reading.span}{channel}".strip())

    rivals = {path.resolve(): path for path in request.rivals}.values()
    rows = [*map(setting, contenders), *(_rival(each, videos, benchmark) for each in rivals)]
    if benchmark.metrics is FaceScores and request.is_plain:
        rows.insert(0, _untouched(videos, benchmark))
    history = History(folder, benchmark.metrics)
    rows, compared = history.add(rows, Refresher(folder, videos, benchmark))
    return Evaluation(dataset, benchmark.metrics, rows, compared, monitor.current().warnings)


def _run(
    contenders: list[Contender],
    videos: list[Video],
    folder: Path,
    jobs: int | None,
    scheduler: str | None,
) -> dict[str, Outcome]:
    """Make the results, and return each by its path. Those that read alike share one reading."""
    uses = Counter(video.footage for video in videos)
    tasks = [
        Task(
            video.label if uses[video.footage] == 1 else video.name,
            video.footage,
            tuple(each.product(video) for each in contenders if each.reading == reading),
            reading,
            takes_removal=False,
        )
        for video in {video.footage: video for video in videos}.values()
        for reading in dict.fromkeys(each.reading for each in contenders)
    ]
    results = run_tasks(tasks, folder, jobs, scheduler) if tasks else {}
    return {outcome.name: outcome for outcomes in results.values() for outcome in outcomes}


def _untouched(subjects: list[Video], benchmark: Benchmark) -> Setting:
    """Score the photos as they are, as a rival that does nothing."""
    return Setting("input", [benchmark.score(each, each.footage) for each in subjects], True)


def _rival(results: Path, videos: list[Video], benchmark: Benchmark) -> Setting:
    """Score another tool's results. A video with ground truth and no result there fails."""
    theirs = TheirResults(results)

    def entry(video: Video) -> VideoResult:
        if result := benchmark.find(theirs, video):
            return benchmark.score(video, result)
        return VideoResult(
            video, error=f"no result in {results}" if benchmark.truths(video) else None
        )

    entries = list(monitor.track("Scoring", map(entry, videos), len(videos)))
    return Setting(results.resolve().name, entries, True, results.resolve())


def _warn_about_training(videos: list[Video], network: str, names: Traversable) -> None:
    """Warn if a network was trained on sequences with the names of some of these videos."""
    trained_on = names.read_text(encoding="utf-8").casefold().split()
    if known := [video.label for video in videos if video.name.casefold() in trained_on]:
        monitor.warn(
            f"{network} was trained on sequences named {listed(known, len(known))}, so the "
            "figures for those, and the means, are not a test of it"
        )


def _open(
    dataset: Path, folder: Path, request: Request
) -> tuple[list[Video], Benchmark, list[Contender]]:
    """Return the videos, the benchmark that their truths call for, and our settings for that."""
    subjects = find_subjects(dataset)
    videos = subjects or find_videos(dataset)
    Guard().folder(folder)
    if any(folder.resolve() in (dataset.resolve(), video.footage) for video in videos):
        raise OutputError(f"{folder}: holds the input; choose another folder")
    if subjects:
        return subjects, faces_benchmark(subjects), for_faces(request)
    with_masks = [video.label for video in videos if video.mask_truths]
    if with_masks and not any(video.truths for video in videos):
        if contenders := for_masks(request):
            _warn_about_training(videos, "the segmenter", segmenter.TRAINED_ON)
        return videos, MASKS, contenders
    if with_masks:
        monitor.warn(
            f"the data set has true backgrounds, so the masks of {listed(with_masks)} are not "
            "scored; evaluate those apart"
        )
    contenders = for_backgrounds(request)
    if any(each.model.method == "local" for each in contenders):
        _warn_about_training(videos, "the network of `local`", occlusion.TRAINED_ON)
    return videos, BACKGROUNDS, contenders
