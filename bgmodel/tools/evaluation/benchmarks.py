"""Hold what differs between scoring SBMnet's backgrounds, CDnet's masks and Yale B's faces."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from bgmodel.core.errors import InputError
from bgmodel.io.sources import list_images
from bgmodel.tools.batch.records import state_of

from .cdnet import RANGE_FILE, REGION_FILE
from .face_metrics import FaceScores
from .faces import FaceScorer
from .layouts import TheirResults, Video
from .mask_metrics import MaskScores
from .masks import score_masks
from .metrics import Metrics, Scores, score
from .results import VideoResult


@dataclass(frozen=True)
class Benchmark:
    """A benchmark has its metrics, and knows where results and truths are and how to score them."""

    metrics: type[Metrics]
    result: Callable[[Video, str], str]  # the path of ours, for a setting with that name
    find: Callable[[TheirResults, Video], Path | None]
    truths: Callable[[Video], list[Path]]  # all the files on which a video's scores depend
    measure: Callable[[Video, Path], VideoResult]

    def score(self, video: Video, result: Path) -> VideoResult:
        basis = self.basis(video, result)  # first, so that a change during the work shows later
        return replace(self.measure(video, result), basis=basis)

    def basis(self, video: Video, result: Path) -> tuple[str, str]:
        """Return the states of the truths and of the result, which change if their files do."""
        results = list_images(result) if result.is_dir() else [result]
        return state_of(self.truths(video)), state_of(results)


def reading_suffix(settings: Mapping[str, Any]) -> str:
    """Return the end of a setting's name, such as -noalign-frames50, for a record's settings."""
    align = "" if settings.get("align") is None else "-align" if settings["align"] else "-noalign"
    if settings.get("every_frame"):  # The paper's procedure registers nothing, unless asked to.
        align = "-paper" + align.removesuffix("-noalign")
    words = {"max_frames": "frames", "start": "start", "end": "end", "fps": "fps"}
    parts = [f"-{word}{settings[key]}" for key, word in words.items() if settings.get(key)]
    if settings.get("channel") is not None:
        parts.append(f"-channel{settings['channel']}")
    return "".join([align, *parts])


def _mask_truths(video: Video) -> list[Path]:
    if not (folder := video.mask_truths):
        return []
    return [*list_images(folder), folder.parent / RANGE_FILE, folder.parent / REGION_FILE]


def _score_background(video: Video, image: Path) -> VideoResult:
    """Score a background. Of several ground truths, the one with the highest MS-SSIM counts."""
    try:
        scores = {truth: score(truth, image) for truth in video.truths}
    except InputError as error:
        return VideoResult(video, image, error=str(error))
    best = max(scores, key=lambda truth: scores[truth].msssim, default=None)
    return VideoResult(video, image, best, None if best is None else scores[best])


def face_result(video: Video, setting: str) -> str:
    return f"{setting}/results/{video.name}"


def faces_benchmark(subjects: Sequence[Video]) -> Benchmark:
    scorer = FaceScorer(subjects)
    return Benchmark(FaceScores, face_result, TheirResults.photos, scorer.truths, scorer)


BACKGROUNDS = Benchmark(
    Scores,
    lambda video, setting: f"{setting}/backgrounds/{video.label}.png",
    TheirResults.background,
    lambda video: [*video.truths],
    _score_background,
)
MASKS = Benchmark(
    MaskScores,
    lambda video, setting: f"{setting}/results/{video.label}",
    TheirResults.folder,
    _mask_truths,
    score_masks,
)
