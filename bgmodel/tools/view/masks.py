"""The masks of `subtract`: as an overlay on one frame, and as a timeline of them all."""

import math
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self, cast

from bgmodel.background.request import Request
from bgmodel.core import monitor
from bgmodel.core.arrays import Array, Size
from bgmodel.core.checks import check_count, check_share
from bgmodel.core.errors import SettingError
from bgmodel.core.frames import Frame
from bgmodel.core.options import MaskOptions, declared
from bgmodel.foreground.analysis import Event, EventFinder, Presence, Timeline
from bgmodel.foreground.export.rendering import tinted
from bgmodel.foreground.first_pass import FirstPass, first_pass
from bgmodel.foreground.job import Job
from bgmodel.foreground.offline import Masker, Sight
from bgmodel.foreground.subtraction import subtract
from bgmodel.io.sources import Region, footage_name, of_size
from bgmodel.removal import intake

from .commands import words_for
from .edits import Edit, painting_of
from .scene import Command, Scene

SUBTRACT_OPTIONS = frozenset(declared(subtract))
MOST_REGIONS = 50
PAUSE = 0.5  # seconds for which the scan waits after the user has looked at something


@dataclass(frozen=True)
class Dials:
    sensitivity: float = 0.5
    min_area: int | None = None
    regions: tuple[str, ...] = ()  # boxes

    @classmethod
    def asked_for(cls, request: Mapping[str, Any], size: Size) -> Self:
        sensitivity, boxes = request.get("sensitivity", 0.5), request.get("regions", [])
        check_share("sensitivity", -1 if sensitivity is None else sensitivity)
        check_count("min_area", min_area := request.get("min_area"))
        if not isinstance(boxes, list) or len(boxes) > MOST_REGIONS:
            raise SettingError(f"the regions must be a list of up to {MOST_REGIONS} boxes")
        regions = [*map(Region.of_box, boxes)]
        for region in regions:
            region.check(size)
        return cls(sensitivity, min_area, tuple(region.name for region in regions))

    @property
    def options(self) -> dict[str, Any]:
        sensitivity = None if self.sensitivity == 0.5 else self.sensitivity
        return {"sensitivity": sensitivity, "min_area": self.min_area}


@dataclass
class Scan:
    """What is known so far of the whole input, with these dials."""

    timeline: Timeline = field(default_factory=Timeline)
    events: list[Event] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    is_whole: bool = False


class Masks:
    """The model depends on what the scene's edits remove, and not on the dials."""

    def __init__(self, request: Command, scene: Scene) -> None:
        self.dials, self.scan = Dials(), Scan()
        self._request, self._scene = request, scene
        self._model: tuple[list[Edit], FirstPass] | None = None
        self._seen: tuple[FirstPass, int, Sight] | None = None  # the latest overlay's
        self._painter, self._resumes = ThreadPoolExecutor(1), 0.0

    @property
    def is_ready(self) -> bool:
        return self._model is not None and self._model[0] == self._removals

    @property
    def size(self) -> Size | None:
        return self._model and self._model[1].layout.size

    def work(self) -> None:
        """Learn the model if it is out of date, and then go through all the frames."""
        removals, source = self._removals, self._request.source
        request = Request.of(self._options(removals), for_masks=True)
        job, reading = Job.of({}, None, None, request), request.reading
        if not self.is_ready:
            self._model = None
            self._model = removals, first_pass(intake(source, reading, job.removal), reading, job)
        self.scan = scan = Scan(warnings=monitor.current().warnings)
        self._resumes = time.monotonic() + PAUSE  # for the overlay that is about to be asked for
        masker, finder = self._masker(), EventFinder(None, source)
        with closing(source.frames(reading.span)) as frames:
            fitting = of_size(frames, masker.learnt.layout.size, source)
            with closing(masker.results(self._giving_way(fitting))) as results:
                for result, _ in results:
                    scan.timeline.add(presence := Presence.of(result))
                    scan.events += [found.event for found in finder.add(presence)]
        scan.events += [found.event for found in finder.finish()]
        scan.is_whole = True

    def overlay(self, number: int) -> Array:
        """Always on one thread, since each thread loads a network of its own."""
        with self.looking():
            return self._painter.submit(self._overlay, number).result()

    @contextmanager
    def looking(self) -> Iterator[None]:
        """The scan waits meanwhile, and leaves the cores to what the user is waiting for."""
        self._resumes = math.inf
        try:
            yield
        finally:
            self._resumes = time.monotonic() + PAUSE

    def command(self) -> list[str]:
        inputs = self._request.inputs
        name = footage_name(*inputs)
        files = {"output": Path(f"{name}_masks.mkv"), "events": Path(f"{name}_events.csv")}
        options = _for_subtract(self._scene.options(self._removals)) | self.dials.options
        return words_for("subtract", inputs, files | options | {"roi": [*self.dials.regions]})

    def state(self) -> dict[str, Any]:
        scan = self.scan
        return {
            **asdict(self.dials),
            "ready": self.is_ready,
            "size": self.size,
            "timeline": [*scan.timeline.peaks],
            "step": scan.timeline.step,
            "events": [asdict(event) for event in [*scan.events]],
            "whole": scan.is_whole and self.is_ready,
            "warnings": [*scan.warnings],
        }

    @property
    def _removals(self) -> list[Edit]:
        """`subtract` takes no views, and no places on a panorama."""
        edits = () if self._request.reading.panorama else self._scene.result.edits
        return [edit for edit in edits if edit.option == "remove"]

    def _options(self, removals: list[Edit]) -> MaskOptions:
        given = self._request.with_edits(removals, painting_of(removals))
        return cast(MaskOptions, _for_subtract(given))

    def _masker(self) -> Masker:
        if not (model := self._model):
            raise SettingError("the masks are not ready yet")
        options, regions = cast(MaskOptions, self.dials.options), [*self.dials.regions]
        job = Job.of(options, None, regions, Request.of({}))
        return Masker(model[1], job, at_once=True)

    def _overlay(self, number: int) -> Array:
        masker = self._masker()
        if not (self._seen and self._seen[0] is masker.learnt and self._seen[1] == number):
            frame = self._scene.frames.frame(number)
            if frame.size != masker.learnt.layout.size:
                raise SettingError(f"frame {number} has another size than the others")
            self._seen = masker.learnt, number, next(masker.sights([frame]))
        result, _ = masker.judge(self._seen[2])
        return tinted(self._scene.shown(result.frame), result.mask)

    def _giving_way(self, frames: Iterator[Frame]) -> Iterator[Frame]:
        for done, frame in enumerate(frames):
            while True:
                monitor.progress("Finding events", done, len(self._scene.numbers))
                if time.monotonic() > self._resumes:
                    break
                time.sleep(PAUSE / 10)
            yield frame


def _for_subtract(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name in SUBTRACT_OPTIONS}
