"""Make a video's masks, objects, events, clips and activity, as one product of the runner."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Self

from bgmodel.background.request import Request
from bgmodel.core.frames import resized, size_of
from bgmodel.core.options import ObjectOptions
from bgmodel.foreground.analysis import Length, heat_map
from bgmodel.foreground.export import Export, Outputs
from bgmodel.foreground.first_pass import learnt_from
from bgmodel.foreground.job import Job
from bgmodel.foreground.subtraction import Subtraction
from bgmodel.io.outputs import Transaction
from bgmodel.io.outputs.pages import data_url, for_page

from .naming import SUFFIX
from .records import METHODS_VERSION, Record, Records, digest, settings, shapes
from .runner import Made, Product, Task, Work

KINDS = {  # of output, and the ends of their names
    "masks": "_masks.mkv",
    "objects": "_objects.csv",
    "events": "_events.csv",
    "clips": "_clips",
    "activity": "_activity.png",
}


@dataclass(frozen=True)
class MaskRequest:
    """This says what is asked of every video."""

    kinds: tuple[str, ...]
    scene: Request
    job: Job
    gap: Length | None
    measure: bool


@dataclass(frozen=True)
class Overview:
    """This is what the summary shows of one video's masks.

    It is stored as the record's `summary`.
    """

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
    clips: list[str] | None = None  # their paths in the result folder, if they were asked for

    @classmethod
    def of(cls, export: Export) -> Self:
        timeline, scene = export.timeline, export.reference.picture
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
            [],  # which the runner fills in
            [f"{p.parent.name}/{p.name}" for p in export.clips] if export.outputs.clips else None,
        )

    @classmethod
    def stored_in(cls, record: Record) -> Self | None:
        """Return the overview in a record, or None if the record is damaged."""
        try:
            found = cls(**record.summary)
            sum([found.frames, found.first_frame, found.active_frames, *found.timeline])
            sum([found.start or 0, found.end or 0, *(end - start for start, end in found.events)])
            is_sound = found.heat_map.startswith("data:image/") and found.timeline_step > 0
        except (TypeError, ValueError, AttributeError):
            return None
        return found if is_sound and found.frames > 0 and found.timeline else None


def file_names(background: str, kinds: Sequence[str]) -> dict[str, str]:
    """Return the name of each kind of output, given the name of the background's file."""
    return {kind: background.removesuffix(SUFFIX) + KINDS[kind] for kind in kinds}


def recorded_kinds(background: str, record: Record) -> list[str]:
    """Return the kinds of output that the record has whole. A folder of clips may be empty."""
    clips, names = record.summary.get("clips"), file_names(background, [*KINDS])
    has_clips = isinstance(clips, list) and all(str(clip) in record.outputs for clip in clips)
    return [k for k in KINDS if (has_clips if k == "clips" else names[k] in record.outputs)]


@dataclass(frozen=True, eq=False)
class MaskFiles(Product):
    """This product's `name` is that of the background, from which its files take theirs."""

    section = "masks"
    request: MaskRequest
    earlier: Record | None = None  # of the same input and settings, with its intact files

    @property
    def paths(self) -> list[str]:
        return [*file_names(self.name, self.request.kinds).values()]

    def settings(self, task: Task) -> dict[str, Any]:
        request, names = self.request, (*ObjectOptions.__annotations__, "live")
        job, gap = request.job, request.gap
        own = {name: job.options.get(name) for name in names} | {
            "roi": job.roi and shapes(job.roi.regions),
            "background": None if job.background is None else digest(job.background.tobytes()),
            "gap": gap and repr(gap.seconds if gap.frames == math.inf else gap.frames),
        }
        given = {name: value for name, value in own.items() if value is not None}
        return settings(job.model, request.scene.reading, job.removal) | given

    def remainder(self, record: Record, records: Records) -> Self | None:
        """Return the product with only the outputs that are still missing, or None if none is."""
        if not (overview := Overview.stored_in(record)):
            return self
        record = replace(record, outputs=records.intact_outputs(record))
        present = recorded_kinds(self.name, record)
        if overview.measured != self.request.measure:
            present = [kind for kind in present if kind != "objects"]
        if not (missing := tuple(kind for kind in self.request.kinds if kind not in present)):
            return None
        if record.methods_version != METHODS_VERSION:
            return self
        return replace(self, request=replace(self.request, kinds=missing), earlier=record)

    def make(self, work: Work, files: Transaction) -> Made:
        request, name = self.request, work.renamed.get(self.name, self.name)
        paths = {kind: work.folder / each for kind, each in file_names(name, request.kinds).items()}
        outputs = Outputs(
            pictures=paths.get("masks"),
            objects=paths.get("objects"),
            measure=request.measure,
            events=paths.get("events"),
            gap=request.gap,
            clips=paths.get("clips"),
            activity=paths.get("activity"),
        )
        run = Subtraction.of(work.open(), request.scene, request.job)
        run = _with_shared_background(run, work)
        work.release_frames()
        export = Export(run, outputs, overview=True, naming=lambda file: _as_given(file, work.task))
        export.write(files)
        summary = asdict(Overview.of(export))
        if not self.earlier:
            return Made(name, summary)
        unchanged = ["rows", "measured"] * (not outputs.objects) + ["clips"] * (not outputs.clips)
        summary |= {key: self.earlier.summary.get(key) for key in unchanged}
        kept = {p: d for p, d in self.earlier.outputs.items() if not (outputs.clips and "/" in p)}
        return Made(name, summary, kept)


def _with_shared_background(run: Subtraction, work: Work) -> Subtraction:
    """Let the masks use the task's own background, unless they need another kind."""
    task, job = work.task, run.job
    is_same = task.reading == run.reading and task.removal.fill and run.source.rereadable
    if not is_same or run.online or job.background is not None:
        return run
    scene = work.scene(job.model.for_background)
    return (
        run
        if scene.mosaic.is_too_narrow_for_masks
        else replace(run, learnt=learnt_from(scene, job))
    )


def _as_given(file: str, task: Task) -> str:
    """Return the path of one of a task's files, as the user would spell it."""
    return str(task.name / Path(file).relative_to(task.footage))
