"""Make what each frame adds to a run's files. It is small, or else ready to be written."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from bgmodel.core.arrays import Array
from bgmodel.core.frames import Appearance
from bgmodel.foreground.analysis import AlignedMask, MaskSummary
from bgmodel.foreground.objects import find_objects
from bgmodel.foreground.results import Foreground
from bgmodel.io.outputs import encode_mask, encode_png, tag_png

from .outputs import Outputs
from .rendering import Renderer
from .tables import object_rows


@dataclass(frozen=True)
class FrameOutput:
    """This holds all that one frame adds to the files."""

    summary: MaskSummary
    rows: Sequence[str] = ()  # of its objects
    footprint: AlignedMask | None = None
    picture: Any = None  # a PNG file's bytes, or an array for a video or a stack
    saturated: bool = False


@dataclass(frozen=True)
class OutputSpecification:
    """This makes each frame's output from its result, on any thread."""

    outputs: Outputs
    renderer: Renderer | None
    appearance: Appearance | None  # if the pictures are PNG files
    with_footprint: bool

    def __call__(self, result: Foreground) -> FrameOutput:
        drawn = self.renderer.draw(result) if self.renderer else None
        picture: Array | bytes | None = drawn
        if self.appearance and drawn is not None:
            encode = encode_mask if self.outputs.show == "mask" else encode_png
            picture = tag_png(encode(drawn), self.appearance)
        footprint = AlignedMask.of(result) if self.with_footprint else None
        saturated = bool(self.renderer and self.renderer.saturated)
        summary = MaskSummary.of(result)
        return FrameOutput(summary, self._rows(result), footprint, picture, saturated)

    def _rows(self, result: Foreground) -> list[str]:
        if not self.outputs.objects:
            return []
        measure = self.outputs.measure
        objects = find_objects(result.mask, result.frame if measure else None)
        return object_rows(result.index, result.time, objects, measure=measure)
