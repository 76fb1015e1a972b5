"""What differs between scoring backgrounds, as SBMnet does, and masks, as CDnet does."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bgmodel.core.errors import InputError
from bgmodel.core.settings import Model
from bgmodel.io.sources import list_images
from bgmodel.tools.batch.backgrounds import BackgroundFile
from bgmodel.tools.batch.records import state_of
from bgmodel.tools.batch.runner import Product

from .cdnet import RANGE_FILE, REGION_FILE
from .layouts import SUBMISSION, TheirResults, Video
from .mask_metrics import MaskScores
from .masks import MaskFolder, score_masks
from .metrics import Metrics, Scores, score
from .results import Entry


@dataclass(frozen=True)
class Benchmark:
    metrics: type[Metrics]
    product: Callable[[Video, Model, str], Product]  # of a setting with that name
    find: Callable[[TheirResults, Video], Path | None]
    truths: Callable[[Video], list[Path]]  # all the files on which a video's scores depend
    measure: Callable[[Video, Path], Entry]

    def score(self, video: Video, result: Path) -> Entry:
        basis = self.basis(video, result)  # first, so that a change during the work shows later
        return replace(self.measure(video, result), basis=basis)

    def basis(self, video: Video, result: Path) -> tuple[str, str]:
        """Return the states of the truths and of the result, which change if their files do."""
        results = list_images(result) if result.is_dir() else [result]
        return state_of(self.truths(video)), state_of(results)


def reading_suffix(settings: Mapping[str, Any]) -> str:
    """Return the end of a setting's name, such as -noalign-frames50, for a record's settings."""
    align = "" if settings.get("align") is None else "-align" if settings["align"] else "-noalign"
    words = {"max_frames": "frames", "start": "start", "end": "end", "fps": "fps"}
    parts = [f"-{word}{settings[key]}" for key, word in words.items() if settings.get(key)]
    if settings.get("channel") is not None:
        parts.append(f"-channel{settings['channel']}")
    return "".join([align, *parts])


def _background_file(video: Video, model: Model, setting: str) -> Product:
    submission = f"{setting}/results/{video.label}/{SUBMISSION}.jpg"
    return BackgroundFile(f"{setting}/backgrounds/{video.label}.png", model, submission)


def _mask_folder(video: Video, model: Model, setting: str) -> Product:
    return MaskFolder(f"{setting}/results/{video.label}", model)


def _mask_truths(video: Video) -> list[Path]:
    if not (folder := video.mask_truths):
        return []
    return [*list_images(folder), folder.parent / RANGE_FILE, folder.parent / REGION_FILE]


def _score_background(video: Video, image: Path) -> Entry:
    """Of several ground truths, the one with the highest MS-SSIM counts."""
    try:
        scores = {truth: score(truth, image) for truth in video.truths}
    except InputError as error:
        return Entry(video, image, error=str(error))
    best = max(scores, key=lambda truth: scores[truth].msssim, default=None)
    return Entry(video, image, best, None if best is None else scores[best])


BACKGROUNDS = Benchmark(
    Scores, _background_file, TheirResults.background, lambda v: [*v.truths], _score_background
)
MASKS = Benchmark(MaskScores, _mask_folder, TheirResults.masks, _mask_truths, score_masks)
