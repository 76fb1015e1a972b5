"""Write one table and one page for a result folder, with the videos of earlier runs too."""

import json
import math
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from bgmodel.core import monitor
from bgmodel.core.errors import BgmodelError, writing
from bgmodel.core.filetypes import head_of
from bgmodel.core.frames import Display
from bgmodel.core.threads import parallel_map
from bgmodel.io.outputs import encode_csv, write_file, write_files
from bgmodel.io.outputs.pages import data_url, render_page
from bgmodel.io.sources import open_picture

from .masks import KINDS, MaskFiles, Overview, file_names, recorded_kinds
from .naming import SUFFIX
from .records import (
    FORMAT_VERSION,
    RECORDS_FOLDER,
    Record,
    Records,
    digest,
    fingerprint_if_readable,
)
from .runner import Outcome, Task

TABLE, PAGE = "summary.csv", "summary.html"
COLUMNS = (
    *("input", "status", "background", "frames", "seconds", "active_frames", "objects", "events"),
    *("aligned", "warnings", "error"),
)
OURS = {TABLE: ",".join(COLUMNS[:4]).encode(), PAGE: b'name="generator" content="bgmodel"'}
LOSS = re.compile(r"\b(left out|cut off|cannot be decoded)\b")  # in the sources' warnings
FAILURES = Path(RECORDS_FOLDER, "failures")  # a JSON file for each input and kind of product


@dataclass(frozen=True)
class Video:
    """This is one row of the summary."""

    input: Path
    background: str | None = None  # its file's name
    masks: Overview | None = None
    aligned: bool | None = None
    warnings: list[str] = field(default_factory=list)
    error: str | None = None

    @property
    def status(self) -> str:
        return "failed" if self.error else "warning" if self.warnings else "ok"

    @property
    def lost_frames(self) -> bool:
        """Return whether a warning says that some of the footage could not be read."""
        return any(map(LOSS.search, self.warnings))

    @property
    def seconds(self) -> float | None:
        """Return the seconds from the video's first frame to its last."""
        if not self.masks or self.masks.start is None or self.masks.end is None:
            return None
        return round(self.masks.end - self.masks.start, 3)

    @property
    def duration(self) -> float | None:
        """Return the seconds that the video plays for, which include those of its last frame."""
        if not (self.masks and self.seconds):
            return None
        return self.seconds * self.masks.frames / (self.masks.frames - 1)

    def row(self) -> list[object]:
        counts: list[object] = [None] * 5
        if masks := self.masks:
            counts = [
                masks.frames,
                self.seconds,
                masks.active_frames,
                masks.rows,
                len(masks.events),
            ]
        remarks = [self.aligned, " | ".join(self.warnings), self.error]
        return [str(self.input), self.status, self.background, *counts, *remarks]


def write_summary(folder: Path, failures: Mapping[Path, str]) -> list[Path]:
    """Write the table and the page, and return their paths.

    A file that is not ours is left alone.
    """
    videos = sorted(_videos(folder, failures), key=lambda video: video.input)
    files = {
        folder / TABLE: encode_csv([COLUMNS, *(video.row() for video in videos)]),
        folder / PAGE: _page(folder, videos),
    }
    for path in [*files]:
        if path.exists() and OURS[path.name] not in head_of(path):
            monitor.warn(f"{path}: is not bgmodel's, so no summary was written there; move it")
            del files[path]
    if files:
        write_files(files)
    return [*files]


def _videos(folder: Path, failures: Mapping[Path, str]) -> Iterator[Video]:
    """Yield a row for each recorded background, and then for each input that has only failed."""
    left, of_masks = dict(failures), Records(folder, MaskFiles.section)
    for record in Records(folder).all():
        name, path = next(iter(record.outputs)), Path(record.input)
        if not (name.endswith(SUFFIX) and (folder / name).is_file()):
            continue
        error, masks = left.pop(path, None), of_masks.find(name)
        masks = masks if masks and _belong_together(record, masks) else None
        overview = Overview.stored_in(masks) if masks and not error else None
        warnings = [*record.summary.get("warnings", ()), *(overview.warnings if overview else ())]
        if staleness := _staleness(folder, name, record, masks):
            monitor.warn(f"{path}: {staleness}")
            warnings.append(staleness)
        remarks = [*dict.fromkeys(each.removeprefix(f"{path}: ") for each in warnings)]
        yield Video(path, name, overview, record.summary["aligned"], remarks, error)
    yield from (Video(path, error=error) for path, error in left.items())


def _belong_together(background: Record, masks: Record) -> bool:
    """Tell whether two records are of the same input, and agree in the settings that they share."""

    def shared(record: Record) -> list[object]:
        """Return the input, its fingerprint, and the settings on which both records must agree."""
        names = ["start", "end", "max_frames", "align", "channel", "fps", "gamma", "real_only"]
        # --rank selects `global` for the background, but not for the masks.
        if background.settings.get("method") != "global":
            names += ["method", "kernel"]
        removal = record.settings.get("removal")
        removed = {**removal, "fill": None} if isinstance(removal, dict) else None
        return [record.input, record.fingerprint, removed, *map(record.settings.get, names)]

    return shared(background) == shared(masks)


def _staleness(folder: Path, name: str, background: Record, masks: Record | None) -> str | None:
    """Return a warning that names a video's outputs which no longer fit its input or settings."""
    others = {
        kind: each for kind, each in file_names(name, [*KINDS]).items() if (folder / each).exists()
    }
    footage = Path(background.input)
    if os.path.lexists(footage) and fingerprint_if_readable(footage) != background.fingerprint:
        names = ", ".join([name, *others.values()])
        return f"it has changed since these files were made: {names}; run batch on it again"
    if not Records(folder, MaskFiles.section).path(name).exists():
        return None
    current = recorded_kinds(name, masks) if masks else []
    if stale := {kind: each for kind, each in others.items() if kind not in current}:
        flags = " ".join(f"--{kind}" for kind in stale)
        return (
            "these are out of date, since it or the settings have changed: "
            f"{', '.join(stale.values())}; add {flags} to make them again"
        )
    return None


def _page(folder: Path, videos: list[Video]) -> bytes:
    def picture(video: Video) -> str | None:
        with suppress(BgmodelError):
            if video.background:
                image = open_picture(folder / video.background, "the background", fill=True)
                return data_url(Display.for_viewing(image).apply(image))
        return None

    worst_first = sorted(videos, key=lambda v: (not v.error, not v.lost_frames, not v.warnings))
    return render_page(
        Path(__file__).with_name(PAGE),
        name=folder.resolve().name,
        videos=[*zip(worst_first, parallel_map(picture, worst_first), strict=True)],
        statuses=[video.status for video in videos],
        outline=_outline,
        duration=_duration,
    )


def _duration(seconds: float) -> str:
    """Return a text such as '0.96 s', '2 min 5 s' or '1 h 0 min'."""
    if seconds < 59.95:
        return f"{seconds:.3g} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"


def _outline(peaks: list[float]) -> str:
    """Return a timeline's polygon, 100 high.

    Heights are square roots, so that small objects show.
    """
    highest = max(peaks, default=0) or 1
    heights = (round(100 - 100 * math.sqrt(max(0, peak) / highest)) for peak in peaks)
    steps = " ".join(f"{x},{y} {x + 1},{y}" for x, y in enumerate(heights))
    return f"0,100 {steps} {len(peaks)},100"


def update_failures(folder: Path, results: Mapping[Task, list[Outcome]]) -> dict[Path, str]:
    """Store this run's failures, drop those that it has cured, and return all by their inputs."""
    own = {}
    for task, outcomes in results.items():
        for product, outcome in zip(task.products, outcomes, strict=True):
            name = digest(os.fsencode(f"{product.section}:{task.footage}"))[:24]
            path = folder / FAILURES / f"{name}.json"
            if outcome.error and task.footage not in own:
                own[task.footage] = outcome.error
                about = {"input": str(task.footage), "error": outcome.error}
                write_file(path, json.dumps({"format_version": FORMAT_VERSION, **about}).encode())
            elif not outcome.error:
                with writing(path):
                    path.unlink(missing_ok=True)
    return _stored(folder) | own


def _stored(folder: Path) -> dict[Path, str]:
    """Return the stored failures by their inputs.

    Deleting an input cures its failure. Taking its whole folder or disk away does not.
    """
    failures = {}
    for path in sorted((folder / FAILURES).glob("*.json")):
        with suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
            stored = json.loads(path.read_bytes())
            footage = Path(stored["input"])
            if footage.exists() or not footage.parent.exists():
                failures[footage] = str(stored["error"])
    return failures
