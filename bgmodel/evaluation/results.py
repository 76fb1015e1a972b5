"""Scores by video, and their means by category and overall."""

from dataclasses import dataclass
from pathlib import Path

from ..core.arrays import Mask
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
class Entry:
    """One video under one setting. It has scores, or an error, or no ground truth."""

    video: Video
    image: Path | None = None  # the background, or the folder of masks
    truth: Path | None = None  # the one that the scores are for
    scores: Metrics | None = None
    error: str | None = None
    skipped: bool = False
    aligned: bool = False
    worst: tuple[ScoredFrame, ...] = ()  # of its masks

    @property
    def status(self) -> str:
        return "failed" if self.error else "scored" if self.scores else "no ground truth"


@dataclass(frozen=True)
class Line:
    """A row of a table: a video, a category's mean, or the overall mean."""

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
    name: str
    entries: list[Entry]

    @property
    def categories(self) -> dict[str, Metrics]:
        """The mean of each category's scored videos."""
        scored: dict[str, list[Metrics]] = {}
        for entry in self.entries:
            if entry.scores:
                scored.setdefault(entry.video.category, []).append(entry.scores)
        return {category: scores[0].mean(scores) for category, scores in scored.items()}

    @property
    def overall(self) -> Metrics | None:
        """The mean of the categories, not of the videos, as SBMnet and CDnet rank."""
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


@dataclass(frozen=True)
class Evaluation:
    dataset: Path
    metrics: type[Metrics]
    settings: list[Setting]
    warnings: list[str]

    @property
    def failures(self) -> list[str]:
        entries = (entry for setting in self.settings for entry in setting.entries)
        return list(dict.fromkeys(f"{e.video.label}: {e.error}" for e in entries if e.error))
