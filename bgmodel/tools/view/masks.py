"""Show the masks of `subtract`: as an overlay on one frame, and as a timeline of them all."""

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
from bgmodel.core.monitor import Monitor
from bgmodel.core.options import MaskOptions, declared
from bgmodel.foreground.analysis import Event, EventFinder, Length, MaskSummary, Timeline
from bgmodel.foreground.export.rendering import tinted
from bgmodel.foreground.first_pass import FirstPass, first_pass
from bgmodel.foreground.job import Job
from bgmodel.foreground.stages import Stages
from bgmodel.foreground.subtraction import Subtraction, subtract
from bgmodel.io.sources import Region, footage_name, of_size
from bgmodel.removal import source_for_removal

from .commands import words_for
from .edits import Edit, painting_of
from .scene import Command, Scene
from .wording import for_the_page

SUBTRACT_OPTIONS = frozenset(declared(subtract))
MOST_REGIONS = 50
PAUSE_SECONDS = 0.5  # seconds for which the scan waits after the user has looked at something


@dataclass(frozen=True)
class Parameters:
    """These are the values that the user has set on the tab of the masks."""

    sensitivity: float = 0.5
    min_area: int | None = None
    regions: tuple[str, ...] = ()  # boxes
    gap: str | None = None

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
        gap = str(request.get("gap") or "").strip() or None
        Length.parse("gap", gap)
        return cls(sensitivity, min_area, tuple(region.name for region in regions), gap)

    @property
    def options(self) -> dict[str, Any]:
        sensitivity = None if self.sensitivity == 0.5 else self.sensitivity
        return {"sensitivity": sensitivity, "min_area": self.min_area}


@dataclass(frozen=True)
class _Model:
    removals: list[Edit]  # that its background was made with
    learnt: FirstPass
    warnings: list[str]


@dataclass
class Scan:
    """A scan holds what is known so far of the whole input, with one set of parameters."""

    timeline: Timeline = field(default_factory=Timeline)
    events: list[Event] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    is_whole: bool = False


class Masks:
    """This is the state of that tab.

    Its model depends on the scene's edits, but not on the parameters.
    """

    def __init__(self, request: Command, scene: Scene) -> None:
        self.parameters, self._scan = Parameters(), Scan()
        self._request, self._scene = request, scene
        self._model: _Model | None = None
        self._run: list[Frame] = []  # the latest overlay's frame, and those of its run before it
        self._painter, self._resumes = ThreadPoolExecutor(1), 0.0

    @property
    def is_ready(self) -> bool:
        return self._model is not None and self._model.removals == self._removals

    @property
    def size(self) -> Size | None:
        return self._model.learnt.layout.size if self._model else None

    @property
    def key(self) -> str:
        """Return a text that changes whenever the overlays do."""
        own = self.parameters
        parts = [
            self._scene.result.version,
            f"{own.sensitivity:g}",
            own.min_area or "",
            *own.regions,
        ]
        return ",".join(map(str, parts))

    def set_parameters(self, parameters: Parameters) -> None:
        EventFinder(Length.parse("gap", parameters.gap), self._request.source)  # may refuse the gap
        self.parameters, self._scan = parameters, Scan()

    def work(self) -> None:
        """Learn the model if it is out of date, and then go through all the frames."""
        removals, source = self._removals, self._request.source
        request = Request.of(self._options(removals), for_masks=True)
        if not (self._model and self.is_ready):
            self._model, job = None, Job.of({}, None, None, request)
            with Monitor() as own:
                learnt = first_pass(
                    source_for_removal(source, request.reading, job.removal), request.reading, job
                )
            self._model = _Model(removals, learnt, own.warnings)

        run = Subtraction(source, request.reading, self._job(), learnt=self._model.learnt)
        self._scan = scan = Scan(warnings=run.monitor.warnings)
        finder = EventFinder(Length.parse("gap", self.parameters.gap), source)
        # for the overlay that is about to be asked for
        self._resumes = time.monotonic() + PAUSE_SECONDS
        self._give_way(0)
        with closing(run.mapped(MaskSummary.of)) as summaries:
            for done, summary in enumerate(summaries):
                scan.timeline.add(summary)
                scan.events += [found.event for found in finder.add(summary)]
                self._give_way(done)
        scan.events += [found.event for found in finder.finish()]
        scan.is_whole = True

    def overlay(self, number: int) -> tuple[Array, float | None]:
        """Return the tinted frame and its time. One thread does it, as each loads a network."""
        with self.looking():
            return self._painter.submit(self._overlay, number).result()

    @contextmanager
    def looking(self) -> Iterator[None]:
        """Make the scan wait during the block.

        The cores are then free for what the user is waiting for.
        """
        self._resumes = math.inf
        try:
            yield
        finally:
            self._resumes = time.monotonic() + PAUSE_SECONDS

    def command(self) -> list[str]:
        inputs = self._request.inputs
        name = footage_name(*inputs)
        files = {"output": Path(f"{name}_masks.mkv"), "events": Path(f"{name}_events.csv")}
        own = self.parameters.options | {
            "roi": [*self.parameters.regions],
            "gap": self.parameters.gap,
        }
        options = _for_subtract(self._scene.options(self._removals))
        return words_for("subtract", inputs, files | options | own)

    def state(self) -> dict[str, Any]:
        """Describe the tab for the page. What was found with an earlier model is not shown."""
        model = self._model if self.is_ready else None
        scan = self._scan if model else Scan()
        warnings = dict.fromkeys([*(model.warnings if model else ()), *scan.warnings])
        return {
            **asdict(self.parameters),
            "key": self.key,
            "ready": bool(model),
            "size": self.size,
            "timeline": [*scan.timeline.peaks],
            "step": scan.timeline.step,
            "events": [asdict(event) for event in [*scan.events]],
            "whole": scan.is_whole,
            "warnings": [*map(for_the_page, warnings)],
        }

    @property
    def _removals(self) -> list[Edit]:
        """Return the edits that apply to masks.

        `subtract` takes no views, and no places on a panorama.
        """
        edits = () if self._request.reading.panorama else self._scene.result.edits
        return [edit for edit in edits if edit.option == "remove"]

    def _options(self, removals: list[Edit]) -> MaskOptions:
        given = self._request.with_edits(removals, painting_of(removals))
        return cast(MaskOptions, _for_subtract(given))

    def _job(self) -> Job:
        options, regions = cast(MaskOptions, self.parameters.options), [*self.parameters.regions]
        return Job.of(options, None, regions, Request.of({}))

    def _overlay(self, number: int) -> tuple[Array, float | None]:
        if not (self._model and self.is_ready):
            raise SettingError("the masks are not ready yet")
        stages, frames = Stages(self._model.learnt, self._job()), self._scene.frames
        if not (self._run and self._run[-1].index == number):
            first = max(self._scene.numbers[0], number - number % stages.run_length)
            read = frames.between(first, number)
            self._run = [*of_size(read, stages.learnt.layout.size, frames)]
        if not (self._run and self._run[-1].index == number):
            raise SettingError(f"frame {number} is damaged, or has another size than the others")
        result = stages.last_of(self._run)
        return tinted(self._scene.shown(result.frame), result.mask), result.time

    def _give_way(self, done: int) -> None:
        """Wait while the user is looking at something. Reporting progress lets it be cancelled."""
        while time.monotonic() < self._resumes:
            monitor.progress("Subtracting", done, len(self._scene.numbers))
            time.sleep(PAUSE_SECONDS / 10)


def _for_subtract(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if name in SUBTRACT_OPTIONS}
