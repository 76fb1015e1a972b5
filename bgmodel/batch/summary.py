"""One table and one page for a result folder, with the videos of earlier runs too."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from ..core.errors import BgmodelError
from ..core.filetypes import head_of
from ..core.monitor import Monitor
from ..core.threads import parallel_map
from ..frames import Display
from ..outputs import encode_csv, write_files
from ..outputs.pages import data_url, render_page
from ..sources import open_picture
from .masks import SECTION, Overview
from .naming import SUFFIX
from .records import Record, Records

TABLE, PAGE = "summary.csv", "summary.html"
COLUMNS = (
    *("input", "status", "background", "frames", "seconds", "active_frames", "objects", "events"),
    *("aligned", "warnings", "error"),
)
OURS = {TABLE: ",".join(COLUMNS[:4]).encode(), PAGE: b'name="generator" content="bgmodel"'}


@dataclass(frozen=True)
class Video:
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
    def seconds(self) -> float | None:
        """From its first frame to its last."""
        if not self.masks or self.masks.start is None or self.masks.end is None:
            return None
        return round(self.masks.end - self.masks.start, 3)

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


def write_summary(folder: Path, failures: Mapping[Path, str], monitor: Monitor) -> list[Path]:
    """`failures` are this run's, by their inputs. A file of that name that is not ours is left."""
    videos = sorted(_videos(folder, failures), key=lambda video: video.input)
    files = {
        folder / TABLE: encode_csv([COLUMNS, *(video.row() for video in videos)]),
        folder / PAGE: _page(folder, videos),
    }
    for path in [*files]:
        if path.exists() and OURS[path.name] not in head_of(path):
            monitor.warn(f"{path}: is not bgmodel's, so it was left, and no summary is there")
            del files[path]
    if files:
        write_files(files)
    return [*files]


def _videos(folder: Path, failures: Mapping[Path, str]) -> Iterator[Video]:
    left, of_masks = dict(failures), Records(folder, SECTION)
    for record in Records(folder).all():
        name, path = next(iter(record.outputs)), Path(record.input)
        if name.endswith(SUFFIX) and (folder / name).is_file():
            error = left.pop(path, None)
            masks = None if error else _overview(of_masks.find(name), record)
            warnings = [*record.summary.get("warnings", ()), *(masks.warnings if masks else ())]
            remarks = [*dict.fromkeys(each.removeprefix(f"{path}: ") for each in warnings)]
            yield Video(path, name, masks, record.summary["aligned"], remarks, error)
    yield from (Video(path, error=error) for path, error in left.items())


def _overview(masks: Record | None, background: Record) -> Overview | None:
    if masks and (masks.input, masks.fingerprint) == (background.input, background.fingerprint):
        return Overview.stored_in(masks)
    return None


def _page(folder: Path, videos: list[Video]) -> bytes:
    def picture(video: Video) -> str | None:
        with suppress(BgmodelError):
            if video.background:
                image = open_picture(folder / video.background, "the background", fill=True)
                return data_url(Display.for_viewing(image).apply(image))
        return None

    worst_first = sorted(videos, key=lambda video: (not video.error, not video.warnings))
    return render_page(
        Path(__file__).with_name(PAGE),
        name=folder.resolve().name,
        videos=[*zip(worst_first, parallel_map(picture, worst_first), strict=True)],
        statuses=[video.status for video in videos],
        outline=_outline,
    )


def _outline(peaks: list[float]) -> str:
    """A polygon of one unit for each bin, and 100 high. Small objects show on its square root."""
    highest = max(peaks, default=0) or 1
    heights = (round(100 - 100 * math.sqrt(max(0, peak) / highest)) for peak in peaks)
    steps = " ".join(f"{x},{y} {x + 1},{y}" for x, y in enumerate(heights))
    return f"0,100 {steps} {len(peaks)},100"
