"""Masks, objects, events and activity for many videos, in one pass over each."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, Self

from ..analysis import Gap, heat_map
from ..core.errors import BgmodelError
from ..core.monitor import Monitor
from ..core.settings import Reading
from ..core.text import listed
from ..export import Export, Outputs
from ..foreground.job import Job
from ..foreground.options import MaskOptions, ObjectOptions
from ..foreground.subtraction import Subtraction
from ..frames import resized, size_of
from ..outputs import Guard, write_files
from ..outputs.pages import data_url, for_page
from ..sources import open_footage
from .naming import MASKS_SUFFIX, SUFFIX
from .records import (
    METHODS_VERSION,
    Record,
    Records,
    digest,
    file_digest,
    fingerprint,
    fingerprint_if_readable,
    settings,
    shapes,
)
from .runner import Outcome, Task, relay_warnings, warn_about_versions
from .workers import dispatch

KINDS = {  # of output, and the ends of their names
    "masks": MASKS_SUFFIX,
    "objects": "_objects.csv",
    "events": "_events.csv",
    "activity": "_activity.png",
}
SECTION = "masks"  # of the records


@dataclass(frozen=True)
class Request:
    """What is asked of every video."""

    kinds: tuple[str, ...]
    job: Job
    reading: Reading
    options: MaskOptions
    gap: Gap
    measure: bool

    @property
    def settings(self) -> dict[str, Any]:
        """What shapes the outputs."""
        job, names = self.job, (*ObjectOptions.__annotations__, "live")
        own = {name: self.options.get(name) for name in names} | {
            "roi": job.roi and shapes(job.roi.regions),
            "background": None if job.background is None else digest(job.background.tobytes()),
            "gap": None if self.gap.length is None else repr(self.gap.length),
        }
        given = {name: value for name, value in own.items() if value is not None}
        return settings(job.model, self.reading, job.removal) | given


@dataclass(frozen=True)
class Overview:
    """What the summary shows of one video's masks. It is its record's `summary`."""

    frames: int
    first_frame: int
    start: float | None  # the first frame's time, and the last one's
    end: float | None
    active_frames: int
    rows: int | None  # of objects, if those were asked for
    measured: bool  # whether they were measured
    events: list[list[int]]  # the start and end frame of each
    timeline: list[float]
    timeline_step: int
    heat_map: str  # a data URL
    aligned: bool
    warnings: list[str]

    @classmethod
    def of(cls, export: Export, warnings: list[str]) -> Self:
        timeline, scene = export.timeline, export.home.picture
        assert timeline.first and timeline.last
        shares = resized(export.activity.shares(), size_of(for_page(scene)))
        return cls(
            export.frames,
            timeline.first.index,
            timeline.first.time,
            timeline.last.time,
            timeline.active,
            export.rows if export.outputs.objects else None,
            export.outputs.measure,
            [[event.start_frame, event.end_frame] for event in export.events],
            [float(f"{peak:.3g}") for peak in timeline.peaks],
            timeline.step,
            data_url(heat_map(shares, scene)),
            export.aligned,
            warnings,
        )

    @classmethod
    def stored_in(cls, record: Record) -> Self | None:
        """None if the record is damaged."""
        try:
            found = cls(**record.summary)
            sum([found.frames, found.first_frame, found.active_frames, *found.timeline])
            sum([found.start or 0, found.end or 0, *(end - start for start, end in found.events)])
            is_sound = found.heat_map.startswith("data:image/") and found.timeline_step > 0
        except (TypeError, ValueError, AttributeError):
            return None
        return found if is_sound and found.frames > 0 and found.timeline else None


@dataclass(frozen=True)
class _Work:
    task: Task
    background: str  # its file's name, from which the others take theirs
    kinds: tuple[str, ...]  # that are missing
    earlier: Record | None  # of the same input and settings


def file_names(background: str, kinds: Sequence[str]) -> dict[str, str]:
    return {kind: background.removesuffix(SUFFIX) + KINDS[kind] for kind in kinds}


def run_masks(
    backgrounds: dict[Task, str],
    request: Request,
    folder: Path,
    jobs: int | None,
    scheduler: str | None,
    monitor: Monitor,
) -> dict[Task, Outcome]:
    """Make what is not in the folder yet, for the tasks whose backgrounds have these names."""
    records = Records(folder.absolute(), SECTION)
    guard = Guard((), *(task.footage for task in backgrounds), *request.job.files)
    outcomes, pending = {}, []
    for task, background in backgrounds.items():
        names = file_names(background, request.kinds)
        for name in names.values():
            guard.refuse_input(folder / name)
        earlier = _current(task, records.find(background), request, records)
        missing = [kind for kind in names if not earlier or names[kind] not in earlier.outputs]
        if earlier and "objects" in names and earlier.summary["measured"] != request.measure:
            missing = [*dict.fromkeys([*missing, "objects"])]
        if earlier and not missing:
            outcomes[task] = Outcome(earlier.summary, None, True, earlier.methods_version)
        elif earlier and earlier.methods_version == METHODS_VERSION:
            pending.append(_Work(task, background, tuple(missing), earlier))
        else:
            pending.append(_Work(task, background, request.kinds, None))

    quiet = replace(request, job=replace(request.job, monitor=Monitor()))
    make = partial(_make, quiet, records)
    for work, made in dispatch("Masks", make, pending, jobs, scheduler, monitor):
        outcomes[work.task] = Outcome(error=made) if isinstance(made, str) else made
    results = [(task, outcomes[task]) for task in backgrounds]
    relay_warnings(results, monitor)
    _warn_about_leftovers(backgrounds.values(), records, monitor)
    warn_about_versions(results, folder, monitor)
    return outcomes


def _warn_about_leftovers(backgrounds: Iterable[str], records: Records, monitor: Monitor) -> None:
    leftovers = [
        name
        for background in backgrounds
        if (record := records.find(background))
        for name in file_names(background, [*KINDS]).values()
        if name not in record.outputs and (records.folder / name).exists()
    ]
    if leftovers:
        monitor.warn(f"left {listed(leftovers)}, of other settings; ask for them to make them anew")


def _current(
    task: Task, record: Record | None, request: Request, records: Records
) -> Record | None:
    """The record with those of its files that are intact, if its input and settings are these."""
    if not (record and Overview.stored_in(record) and record.settings == request.settings):
        return None
    current = str(task.footage), fingerprint_if_readable(task.footage)
    if (record.input, record.fingerprint) != current:
        return None
    return replace(record, outputs=records.intact_outputs(record))


def _make(request: Request, records: Records, work: _Work) -> Outcome:
    """A worker's part. Running it twice is harmless, as a cluster may do."""
    task, names = work.task, file_names(work.background, work.kinds)
    paths = {kind: records.folder / name for kind, name in names.items()}
    outputs = Outputs(
        pictures=paths.get("masks"),
        objects=paths.get("objects"),
        measure=request.measure,
        events=paths.get("events"),
        gap=request.gap,
        activity=paths.get("activity"),
    )
    job = replace(request.job, monitor=Monitor(announce=False))
    try:
        state = fingerprint(task.footage)  # first, so that a change during the work shows later
        source = open_footage(task.footage, request.reading, mention_videos=False)
        run = Subtraction.of(source, request.reading, job, request.options)
        export = Export(run, outputs, overview=True)
        export.write()
        summary = asdict(Overview.of(export, job.monitor.warnings))
        hashes = {name: file_digest(records.folder / name) for name in names.values()}
        if earlier := work.earlier:
            hashes = earlier.outputs | hashes
            if not outputs.objects:
                summary |= {key: earlier.summary[key] for key in ("rows", "measured")}
        record = Record(str(task.footage), state, request.settings, hashes, summary)
        write_files({records.path(work.background): record.encode()})
    except BgmodelError as error:
        return Outcome(error=task.without_path(error))
    return Outcome(summary)
