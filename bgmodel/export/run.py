"""One run's entries on their way into its files."""

from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from dataclasses import replace
from itertools import chain
from pathlib import Path

from ..analysis import Activity, Event, EventFinder, Timeline, heat_map
from ..core.errors import InputError
from ..core.filetypes import TIFF_SUFFIXES
from ..core.monitor import Monitor
from ..core.settings import Span
from ..foreground.results import Foreground, Home
from ..foreground.subtraction import Subtraction
from ..frames import size_of
from ..outputs import (
    DIGITS,
    Table,
    encode_for,
    open_table,
    warn_about_earlier,
    write_files,
    writing,
)
from . import tables
from .entries import Entry, Recipe
from .outputs import CLIP_STEM, Outputs
from .pictures import Pictures
from .rendering import Renderer

LEAD_SECONDS = 1.0  # of a clip, before its event
LEAD_FRAMES = 25  # the same for an input without times, which is played at this rate


class Export:
    """Writes a run's outputs, and keeps count.

    Nothing appears unless the run ends well. But a live run writes each result as it comes, and
    keeps them however it ends. With `overview`, the activity is counted even if it is not written.
    """

    activity: Activity  # these two are there from the first frame on
    home: Home

    def __init__(self, run: Subtraction, outputs: Outputs, *, overview: bool = False) -> None:
        outputs.check(run.source, *run.job.files)
        self.outputs, self.timeline = outputs, Timeline()
        self.frames = self.rows = 0
        self.events: list[Event] = []
        self.clips: list[Path] = []
        self.aligned = self._saturated = False
        self._run, self._counts_activity = run, overview or bool(outputs.activity)
        self._finder = EventFinder(outputs.gap, run.source)
        self._keeps_events = overview or bool(outputs.events or outputs.clips)
        self._pictures = Pictures(outputs, run.source, run.reading.span, run.live)

    def write(self, working: AbstractContextManager[object] | None = None) -> None:
        """`working` is entered once any helper processes have started, as it may start a thread."""
        monitor = self._run.job.monitor
        with self._run.prepared(self._recipe) as entries, working or nullcontext():
            every = chain([next(entries)], entries)  # bad input is refused before a file is begun
            with self._finishing(monitor), self._tables() as (objects, events):
                self._pictures.write(self._tallied(every, objects, events), monitor)

    def _recipe(self, first: Foreground) -> Recipe:
        self.home = first._context.home
        if self._counts_activity:
            self.activity = Activity(size_of(first.mask))
        medium = self.outputs.medium
        renderer = medium and Renderer(self.outputs.show, medium, first)
        appearance = self._pictures.appearance if medium == "png" else None
        return Recipe(self.outputs, renderer, appearance, self._counts_activity)

    @contextmanager
    def _tables(self) -> Iterator[tuple[Table | None, Table | None]]:
        outputs, live = self.outputs, self._run.live
        columns = tables.MEASURED_OBJECTS if outputs.measure else tables.OBJECTS
        with ExitStack() as stack:
            objects, events = (
                stack.enter_context(open_table(path, header, live=live)) if path else None
                for path, header in ((outputs.objects, columns), (outputs.events, tables.EVENTS))
            )
            stack.callback(lambda: self._note(self._finder.finish(), events))
            yield objects, events

    def _tallied(
        self, entries: Iterable[Entry], objects: Table | None, events: Table | None
    ) -> Iterator[Entry]:
        for entry in entries:
            if objects:
                objects.add(entry.rows)
                self.rows = objects.rows
            self._note(self._finder.add(entry.presence), events)
            self.timeline.add(entry.presence)
            if entry.footprint:
                self.activity.add(entry.footprint)
            yield entry
            self.frames += 1
            self.aligned |= entry.aligned
            self._saturated |= entry.saturated

    def _note(self, ended: list[Event], table: Table | None) -> None:
        if table:
            table.add([*map(tables.event_row, ended)])
        if self._keeps_events:
            self.events += ended

    @contextmanager
    def _finishing(self, monitor: Monitor) -> Iterator[None]:
        """What needs all the frames. A live run that is stopped gets it for those so far."""
        try:
            yield
        except (KeyboardInterrupt, SystemExit, InputError):
            if self._run.live:
                self._finish(monitor)
            raise
        self._finish(monitor)

    def _finish(self, monitor: Monitor) -> None:
        if self._saturated:
            monitor.warn(
                f"{self.outputs.pictures}: values beyond the scale of the first frame were "
                "clipped; write a .tif file to keep them"
            )
        if path := self.outputs.activity:
            self._write_activity(path, monitor)
        if folder := self.outputs.clips:
            self._write_clips(folder, monitor)

    def _write_activity(self, path: Path, monitor: Monitor) -> None:
        picture = self.activity.shares()
        if path.suffix.lower() not in TIFF_SUFFIXES:
            picture = heat_map(picture, self.home.picture)
        appearance = replace(self._run.source.appearance, profile=None)
        write_files({path: encode_for(path, picture, monitor, appearance)})

    def _write_clips(self, folder: Path, monitor: Monitor) -> None:
        from ..remuxing.clips import Excerpt, write_clips

        excerpts = [
            Excerpt(folder / f"{CLIP_STEM}_{event.start_frame:0{DIGITS}}", _with_lead(event))
            for event in self.events
        ]
        with writing(folder):
            folder.mkdir(parents=True, exist_ok=True)
        self.clips = write_clips(self._run.source, excerpts, monitor, sound=self.outputs.sound)
        warn_about_earlier(folder, CLIP_STEM, len(self.clips), monitor)


def _with_lead(event: Event) -> Span:
    if event.start is None or event.end is None:
        return Span(max(0, event.start_frame - LEAD_FRAMES), event.end_frame)
    return Span(max(0.0, event.start - LEAD_SECONDS), float(event.end))
