"""Pass each frame's output on to the files of one run."""

from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from itertools import chain
from pathlib import Path

from bgmodel.core import monitor
from bgmodel.core.errors import InputError
from bgmodel.core.filetypes import TIFF_SUFFIXES
from bgmodel.core.frames import size_of
from bgmodel.core.settings import TIME_TOLERANCE, Span
from bgmodel.foreground.analysis import (
    Activity,
    Event,
    EventFinder,
    EventWithLead,
    Timeline,
    heat_map,
    mask_summaries,
)
from bgmodel.foreground.results import Foreground, ReferenceBackground
from bgmodel.foreground.subtraction import Subtraction
from bgmodel.io.outputs import DIGITS, Files, Table, Transaction, encode_for, open_table

from . import tables
from .entries import FrameOutput, OutputSpecification
from .outputs import CLIP_STEM, Outputs
from .pictures import Pictures
from .rendering import Renderer


class Export:
    """An export writes a run's outputs, and keeps count of them.

    With `overview`, the events and the activity are found even if they are not written. `naming`
    gives the name by which the user knows an input file.
    """

    activity: Activity  # these two are there from the first frame on
    reference: ReferenceBackground

    def __init__(
        self,
        run: Subtraction,
        outputs: Outputs,
        *,
        overview: bool = False,
        naming: Callable[[str], str] = str,
    ) -> None:
        has_events = overview or outputs.events or outputs.clips
        self._finder = EventFinder(outputs.gap, run.source) if has_events else None
        outputs.check(run.source, *run.job.files)
        self.outputs, self.timeline = outputs, Timeline()
        self.frames = self.rows = 0
        self.clips: list[Path] = []
        self.aligned = self._saturated = False
        self._run, self._counts_activity = run, overview or bool(outputs.activity)
        self._findings: list[EventWithLead] = []
        self._naming = naming
        self._pictures = Pictures(outputs, run.source, run.reading.span)

    @property
    def events(self) -> list[Event]:
        return [each.event for each in self._findings]

    def write(self, files: Files) -> None:
        """Make the masks, and put all the outputs among the `files`."""
        with closing(self._entries()) as entries:
            every = chain([next(entries)], entries)  # bad input is refused before a file is begun
            with self._finishing(files), self._tables(files) as (objects, events):
                self._pictures.write(self._recorded(every, objects, events), files)

    def _entries(self) -> Generator[FrameOutput, None, None]:
        """Yield each frame's output. If only events are wanted, some frames need no mask."""
        outputs = self.outputs
        if self._finder and not (outputs.pictures or outputs.objects or self._counts_activity):
            with closing(mask_summaries(self._run, self._finder.gap)) as frames:
                yield from map(FrameOutput, frames)
        else:
            yield from self._run.mapped(
                lambda result: self._specification(result), begin=self._begin
            )

    def _begin(self, first: Foreground) -> None:
        """Settle what depends on the first frame, such as the scale on which all are drawn."""
        self.reference = first._context.reference
        if self._counts_activity:
            self.activity = Activity(size_of(first.mask))
        medium = self.outputs.medium
        renderer = medium and Renderer(self.outputs, first, self._run.source)
        appearance = self._pictures.appearance if medium == "png" else None
        self._specification = OutputSpecification(
            self.outputs, renderer, appearance, self._counts_activity
        )

    @contextmanager
    def _tables(self, files: Files) -> Iterator[tuple[Table | None, Table | None]]:
        """Open the tables of objects and of events, and add the last event when they close."""
        outputs = self.outputs
        columns = tables.MEASURED_OBJECTS if outputs.measure else tables.OBJECTS
        with ExitStack() as stack:
            objects, events = (
                stack.enter_context(open_table(path, header, files)) if path else None
                for path, header in ((outputs.objects, columns), (outputs.events, tables.EVENTS))
            )
            if finder := self._finder:
                stack.callback(lambda: self._note(finder.finish(), events))
            yield objects, events

    def _recorded(
        self, entries: Iterable[FrameOutput], objects: Table | None, events: Table | None
    ) -> Iterator[FrameOutput]:
        """Pass the outputs on, while adding them to the tables, the timeline and the activity."""
        for entry in entries:
            if objects and entry.rows:
                objects.add(entry.rows)
                self.rows = objects.rows
            if self._finder:
                self._note(self._finder.add(entry.summary), events)
            self.timeline.add(entry.summary)
            if entry.footprint:
                self.activity.add(entry.footprint)
            yield entry
            self.frames += 1
            self.aligned |= entry.summary.aligned
            self._saturated |= entry.saturated

    def _note(self, ended: list[EventWithLead], table: Table | None) -> None:
        """Remember the events that have ended, and add them to their table."""
        self._findings += ended
        for event in (each.event for each in ended):
            if table:
                named = replace(event, file=event.file and self._naming(event.file))
                table.add([tables.event_row(named)])

    @contextmanager
    def _finishing(self, files: Files) -> Iterator[None]:
        """Write what needs all the frames afterwards, in a live run even if it is stopped."""
        if clips := self.outputs.clips:
            files.begin_series(clips, CLIP_STEM)
        if isinstance(files, Transaction):
            yield
            self._finish(files)
            return
        if self.outputs.activity:
            files.make_way(self.outputs.activity)
        try:
            yield
        except (KeyboardInterrupt, SystemExit, InputError):
            self._finish_live()
            raise
        self._finish_live()

    def _finish_live(self) -> None:
        with Transaction() as files:
            self._finish(files)

    def _finish(self, files: Transaction) -> None:
        """Write the activity map and the clips, and warn of clipped values."""
        if self._saturated:
            monitor.warn(
                f"{self.outputs.pictures}: some values lie beyond the range of the scene, and were "
                "clipped to fit this format; write a .tif file to keep them"
            )
        if path := self.outputs.activity:
            files.add(path, self._activity_file(path))
        if folder := self.outputs.clips:
            self._write_clips(folder, files)

    def _activity_file(self, path: Path) -> bytes:
        picture = self.activity.shares()
        if path.suffix.lower() not in TIFF_SUFFIXES:
            picture = heat_map(picture, self.reference.picture)
        appearance = replace(self._run.source.appearance, profile=None)
        return encode_for(path, picture, appearance)

    def _write_clips(self, folder: Path, files: Transaction) -> None:
        from bgmodel.io.remuxing.clips import Excerpt, write_clips

        last_time = (self.timeline.last and self.timeline.last.time) or 0
        excerpts = [
            Excerpt(
                folder / f"{CLIP_STEM}_{each.event.start_frame:0{DIGITS}}",
                each.with_lead,
                allowed=Span(float(each.clear_from), last_time + 2 * TIME_TOLERANCE),
            )
            for each in self._findings
        ]
        self.clips = write_clips(self._run.source, excerpts, files, sound=self.outputs.sound)
