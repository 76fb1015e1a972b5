"""Hold the scores by video, and their means by category and overall."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Self

from bgmodel.core.arrays import Mask

from .layouts import Video
from .metrics import Metrics


@dataclass(frozen=True)
class ScoredFrame:
    number: int
    mask: Path
    truth: Path
    wrong: int  # pixels
    region: Mask | None = None  # that is scored


@dataclass(frozen=True)
class VideoResult:
    """This is one video under one setting. It has scores, or an error, or no ground truth."""

    video: Video
    image: Path | None = None  # the background, or the folder of masks
    truth: Path | None = None  # the one that the scores are for
    scores: Metrics | None = None
    error: str | None = None
    skipped: bool = False
    aligned: bool = False
    worst: tuple[ScoredFrame, ...] = ()  # of its masks
    seconds: float | None = None  # that making the result took
    basis: tuple[str, ...] = ()  # the states of the truths and of the result, when it was scored

    @property
    def status(self) -> str:
        return "failed" if self.error else "scored" if self.scores else "no ground truth"

    def as_json(self) -> dict[str, Any]:
        return {
            "category": self.video.category,
            "video": self.video.name,
            "status": self.status,
            "skipped": self.skipped,
            "aligned": self.aligned,
            "result": self.image and str(self.image),
            "truth": self.truth and str(self.truth),
            "scores": self.scores and asdict(self.scores),
            "error": self.error,
            "worst_frames": [each.number for each in self.worst],
            "seconds": self.seconds,
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any], metrics: type[Metrics]) -> Self:
        """Read as much of a stored result as a comparison needs."""
        scores, seconds = stored["scores"], stored.get("seconds")
        return cls(
            Video(str(stored["category"]), str(stored["video"]), Path(), ()),
            Path(stored["result"]) if stored["result"] else None,
            Path(stored["truth"]) if stored["truth"] else None,
            scores=metrics(*(_number(scores[name]) for name in metrics.columns))
            if scores
            else None,
            error=stored["error"],
            seconds=_number(seconds),
            basis=tuple(stored.get("basis", ())),
        )


def _number(stored: Any) -> float | None:
    return None if stored is None else float(stored)


@dataclass(frozen=True)
class Line:
    """A line of a table is a video, a category's mean, or the overall mean."""

    level: str  # video, category or overall
    category: str
    video: str
    scores: Metrics | None
    note: str = ""

    @property
    def title(self) -> str:
        return {"video": self.video, "category": f"{self.category} (mean)"}.get(
            self.level, "Overall"
        )


@dataclass(frozen=True)
class Setting:
    """A setting is one of our methods, or a rival.

    A rival is another tool's results, from the folder `source`.
    """

    name: str
    entries: list[VideoResult]
    is_rival: bool = False
    source: Path | None = None
    span: str = ""  # the options that chose a part of each video
    folder: str | None = None  # of its results, if that may not be its name
    is_stale: bool = False  # whether the data set has changed since it was scored

    @property
    def scored_videos(self) -> frozenset[str]:
        return frozenset(entry.video.label for entry in self.entries if entry.scores)

    @property
    def footage(self) -> tuple[frozenset[str], str]:
        """Return what the setting was scored on. Settings can be compared if this is the same."""
        return self.scored_videos, self.span

    @property
    def seconds(self) -> float | None:
        """Return the total time for the scored videos, or None if unknown, as for a rival."""
        each = [entry.seconds for entry in self.entries if entry.scores]
        return None if None in each or not each else round(sum(filter(None, each)), 3)

    @property
    def categories(self) -> dict[str, Metrics]:
        """Return the mean of each category's scored videos."""
        scored: dict[str, list[Metrics]] = {}
        for entry in self.entries:
            if entry.scores:
                scored.setdefault(entry.video.category, []).append(entry.scores)
        return {category: scores[0].mean(scores) for category, scores in scored.items()}

    @property
    def overall(self) -> Metrics | None:
        """Return the mean of the categories, by which SBMnet and CDnet rank.

        That is not the mean of the videos.
        """
        means = list(self.categories.values())
        return means[0].mean(means) if means else None

    def lines(self) -> list[Line]:
        lines, means = [], self.categories
        for category in dict.fromkeys(entry.video.category for entry in self.entries):
            lines += [
                Line("video", category, e.video.name, e.scores, "" if e.scores else e.status)
                for e in self.entries
                if e.video.category == category
            ]
            if category in means:
                lines.append(Line("category", category, "", means[category]))
        return [*lines, Line("overall", "", "", self.overall, "" if means else "nothing scored")]

    def as_json(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "rival": self.is_rival,
            "source": self.source and str(self.source),
            "span": self.span,
            "overall": self.overall and asdict(self.overall),
            "categories": {name: asdict(mean) for name, mean in self.categories.items()},
            "videos": [entry.as_json() for entry in self.entries],
        }

    @classmethod
    def from_json(cls, stored: dict[str, Any], metrics: type[Metrics]) -> Self:
        entries = [VideoResult.from_json(each, metrics) for each in stored["videos"]]
        source = Path(stored["source"]) if stored.get("source") else None
        return cls(
            str(stored["name"]),
            entries,
            bool(stored.get("rival")),
            source,
            str(stored.get("span", "")),
            str(stored["folder"]) if stored.get("folder") else None,
        )


@dataclass(frozen=True)
class Evaluation:
    """An evaluation holds all that one run of `evaluate` has found."""

    dataset: Path
    metrics: type[Metrics]
    settings: list[Setting]  # of this run
    compared: list[Setting]  # those, and the folder's earlier ones
    warnings: list[str]

    @property
    def failures(self) -> list[str]:
        entries = (entry for setting in self.settings for entry in setting.entries)
        return list(dict.fromkeys(f"{e.video.label}: {e.error}" for e in entries if e.error))
