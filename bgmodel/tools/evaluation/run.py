"""Scoring our settings, and other tools' results, on a data set."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from importlib.resources.abc import Traversable
from pathlib import Path

from bgmodel.core import monitor
from bgmodel.core.errors import InputError, OptionError, OutputError
from bgmodel.core.settings import Model, Reading, Span
from bgmodel.core.text import listed
from bgmodel.foreground.segmenter import network as segmenter
from bgmodel.io.outputs import Guard
from bgmodel.removal.occlusion import network as occlusion
from bgmodel.tools.batch.records import settings
from bgmodel.tools.batch.runner import Outcome, Task, run_tasks

from .benchmarks import BACKGROUNDS, MASKS, Benchmark, reading_suffix
from .history import History
from .layouts import TheirResults, Video, find_videos
from .refreshing import Refresher
from .results import Entry, Evaluation, Setting


@dataclass(frozen=True)
class Contestants:
    models: Callable[[bool], Sequence[Model]]  # given whether masks are scored
    rivals: Sequence[Path] = ()  # folders of other tools' results
    from_paper: bool = False  # whether the models include the paper's


def evaluate(
    dataset: Path,
    folder: Path,
    contestants: Contestants,
    reading: Reading,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Evaluation:
    """Run every model on every video into `folder`, and score those results and the rivals'."""
    for rival in contestants.rivals:
        if not rival.is_dir():
            raise InputError(f"{rival}: no such folder")
    videos, benchmark = _open(dataset, folder)
    models = contestants.models(benchmark is MASKS)
    if benchmark is MASKS and contestants.from_paper:
        raise OptionError("paper", "compares backgrounds, and this data set has true masks")
    if benchmark is MASKS and reading.span != Span():
        raise OptionError("start end", "do not apply to CDnet; temporalROI.txt says what counts")
    if benchmark is MASKS and models:
        _warn_about_training(videos, "the segmenter", segmenter.TRAINED_ON)
    elif any(model.method == "local" for model in models):
        _warn_about_training(videos, "the network of `local`", occlusion.TRAINED_ON)

    named = {model.name + reading_suffix(settings(model, reading)): model for model in models}

    def task(video: Video) -> Task:
        products = (benchmark.product(video, model, name) for name, model in named.items())
        return Task(video.label, video.footage, (*products,), reading)

    results = run_tasks([*map(task, videos)], folder, jobs, scheduler) if models else {}

    def entry(video: Video, outcome: Outcome) -> Entry:
        if outcome.error:
            return Entry(video, error=outcome.error)
        scored = benchmark.score(video, folder / outcome.name)
        aligned = outcome.summary["aligned"]
        return replace(scored, skipped=outcome.skipped, aligned=aligned, seconds=outcome.seconds)

    def setting(name: str, outcomes: Sequence[Outcome]) -> Setting:
        entries = monitor.track(f"Scoring {name}", map(entry, videos, outcomes), len(videos))
        channel = "" if reading.channel is None else f" --channel {reading.channel}"
        return Setting(name, [*entries], span=f"{reading.span}{channel}".strip())

    rivals = {path.resolve(): path for path in contestants.rivals}.values()
    rows = [*map(setting, named, zip(*results.values(), strict=True))]
    rows += [_rival(each, videos, benchmark) for each in rivals]
    history = History(folder, benchmark.metrics)
    rows, compared = history.add(rows, Refresher(folder, videos, benchmark))
    return Evaluation(dataset, benchmark.metrics, rows, compared, monitor.current().warnings)


def _rival(results: Path, videos: list[Video], benchmark: Benchmark) -> Setting:
    """A video with ground truth and no result there fails."""
    theirs = TheirResults(results)

    def entry(video: Video) -> Entry:
        if result := benchmark.find(theirs, video):
            return benchmark.score(video, result)
        return Entry(video, error=f"no result in {results}" if benchmark.truths(video) else None)

    entries = list(monitor.track("Scoring", map(entry, videos), len(videos)))
    return Setting(results.resolve().name, entries, True, results.resolve())


def _warn_about_training(videos: list[Video], network: str, names: Traversable) -> None:
    trained_on = names.read_text(encoding="utf-8").casefold().split()
    if known := [video.label for video in videos if video.name.casefold() in trained_on]:
        monitor.warn(
            f"{network} was trained on sequences named {listed(known, len(known))}, so the "
            "figures for those, and the means, are not a test of it"
        )


def _open(dataset: Path, folder: Path) -> tuple[list[Video], Benchmark]:
    """The videos, and the benchmark that their truths call for."""
    videos = find_videos(dataset)
    Guard().folder(folder)
    if any(folder.resolve() in (dataset.resolve(), video.footage) for video in videos):
        raise OutputError(f"{folder}: holds the input; choose another folder")
    with_masks = [video.label for video in videos if video.mask_truths]
    if with_masks and not any(video.truths for video in videos):
        return videos, MASKS
    if with_masks:
        monitor.warn(
            f"the data set has true backgrounds, so the masks of {listed(with_masks)} are not "
            "scored; evaluate those apart"
        )
    return videos, BACKGROUNDS
