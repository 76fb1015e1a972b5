"""Estimate the empty scene once, and then repair it as the edits say."""

import os
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from itertools import chain, count
from pathlib import Path
from typing import Any

import numpy as np

from bgmodel.background.files import encode_background
from bgmodel.background.finishing import finish, repaired_picture
from bgmodel.background.pipeline import estimate, run
from bgmodel.background.result import Background, opaque_part
from bgmodel.background.tracing import open_trace
from bgmodel.core import monitor
from bgmodel.core.arrays import Array, Picture, cast, to_rgb
from bgmodel.core.errors import SettingError
from bgmodel.core.frames import Display, Frame, to_profile
from bgmodel.core.monitor import Monitor
from bgmodel.core.options import EstimateOptions, declared
from bgmodel.core.settings import Model, Reading
from bgmodel.io.outputs import Guard, encode_for, write_files
from bgmodel.io.sources import FrameSource, footage_name
from bgmodel.io.sources.seeking import Seeker
from bgmodel.removal import Removal, is_a_name, source_for_removal
from bgmodel.removal.remover import check_models
from bgmodel.removal.taking import on_canvas
from bgmodel.subspace.fitting import check_available

from .commands import words_for
from .edits import Edit, as_options, painting_of
from .places import Place, doubts_of, removed_from

DEFAULTS = {name: about.default for name, (_, about) in declared(estimate).items()}

_versions = count(1)


@dataclass(frozen=True)
class Command:
    """This holds what the command line asks for."""

    inputs: Sequence[Path]
    source: FrameSource
    options: EstimateOptions
    output: Path | None = None
    confidence: Path | None = None

    @property
    def model(self) -> Model:
        return Model.of(self.options)

    @property
    def reading(self) -> Reading:
        return Reading.of(self.options)

    def check(self) -> list[Path]:
        """Refuse what `estimate` would, and return all the files that it reads.

        This runs before the page opens.
        """
        check_available(self.model)
        removal = Removal.of(self.with_edits([*Edit.given_in(self.options)], None))
        check_models(removal, load=False)
        inputs = [*source_for_removal(self.source, self.reading, removal).files]
        Guard(inputs).images(output=self.output_as(".png"), confidence=self.confidence)
        return inputs

    def output_as(self, suffix: str) -> Path:
        """Return the output that the user has named, or else the default one with this suffix."""
        return self.output or Path(f"{footage_name(*self.inputs)}_background{suffix}")

    def with_edits(self, edits: Sequence[Edit], painting: Array | Path | None) -> dict[str, Any]:
        """Return the options with these edits, leaving out defaults and those without effect."""
        options = {**self.options, **as_options(edits, painting), "trace": None}
        if not (options["remove"] or options.get("ignore") or self.model.method == "local"):
            options["fill"] = True
        if not any(is_a_name(each) for each in options["remove"] or () if isinstance(each, str)):
            options["detector"] = options["outliner"] = None
        return {
            name: value
            for name, value in options.items()
            if isinstance(value, list) or value != DEFAULTS[name]
        }


@dataclass(frozen=True)
class Result:
    """A result is the background after some edits, with the places to point out."""

    edits: tuple[Edit, ...]
    background: Background
    doubts: list[Place]
    removed: list[Place]  # by the default, and not restored
    version: int = field(default_factory=lambda: next(_versions))


class Scene:
    """The scene holds the sampled frames until it is closed, so that an edit reads none again."""

    def __init__(self, request: Command, inputs: Sequence[Path]) -> None:
        self._request, self._inputs, reading = request, inputs, request.reading
        removal = Removal.of(request.with_edits([], None))
        source = source_for_removal(request.source, reading, removal)
        trace = open_trace(request.options.get("trace"), source)
        with ExitStack() as stack, Monitor(trace=trace):
            scene_by = stack.enter_context(run(source, reading, removal))
            self._estimated = scene_by(request.model)
            self.frames = stack.enter_context(closing(Seeker(request.source)))
            self.numbers = self.frames.numbers(reading.span)
            self._held = stack.pop_all()
        self._removed = [*removed_from(self._estimated)]
        self._own_painting: Path | None = None  # once this page has written one
        self.result = self._result((), self._estimated.background)
        image = self.result.background.image
        self._display = Display.for_viewing(image)
        self.output = request.output_as(".png" if image.dtype in (np.uint8, np.uint16) else ".tif")

    def apply(self, edits: Sequence[Edit]) -> None:
        """Run the pipeline's last two stages with these edits.

        If they fail, the result stays as it was.
        """
        reading, draft, mosaic = (
            self._request.reading,
            self._estimated.draft,
            self._estimated.mosaic,
        )
        removal = Removal.of(self._request.with_edits(edits, painting_of(edits)))
        check_models(removal, load=False)
        removal.check_size(mosaic.result_size)
        source = source_for_removal(self.frames, reading, removal)
        with Monitor() as own:
            own.warnings += draft.background.warnings
            repair = repaired_picture(draft, removal, mosaic, source)
            background = finish(draft, repair, mosaic, reading, removal)
        monitor.progress("Finishing", 0, None)  # the last chance to cancel
        self.result = self._result(edits, background)

    def _result(self, edits: Sequence[Edit], background: Background) -> Result:
        taken = [edit.box for edit in edits if edit.option == "take"]
        removed = [place for place in self._removed if place.box not in taken]
        return Result(tuple(edits), background, [*doubts_of(background)], removed)

    def close(self) -> None:
        self._held.close()

    def shown(self, picture: Picture) -> Array:
        """Convert a picture to 8-bit sRGB, on the scale of the result."""
        profile = self._request.source.appearance.profile
        return to_rgb(to_profile(self._display.apply(picture), profile, None))

    def frame_on_result(self, frame: Frame) -> Array:
        """Return a frame in the result's position. It is black where the frame does not reach."""
        picture, reaches = on_canvas(frame, self._estimated.mosaic)
        if not reaches.any():
            raise SettingError(f"frame {frame.index} could not be laid on the result; try another")
        shown = self.shown(cast(picture, self.result.background.image.dtype))
        return shown if reaches.all() else shown * reaches[..., None]

    def opaque(self, background: Background) -> Array | None:
        return opaque_part(background, fill=self._request.options.get("fill", True))

    @property
    def painting_file(self) -> Path:
        """Return the file for painted edits.

        It is a new one, since an earlier mask has no other copy.
        """
        endings = chain([""], count(2))
        paths = (self.output.with_name(f"{self.output.stem}_mask{each}.png") for each in endings)
        return self._own_painting or next(path for path in paths if not os.path.lexists(path))

    def options(self, edits: Sequence[Edit]) -> dict[str, Any]:
        """Return the options of a command line that makes these edits."""
        is_painted = painting_of(edits) is not None
        return self._request.with_edits(edits, self.painting_file if is_painted else None)

    def command(self, result: Result) -> list[str]:
        files = {"output": self.output, "confidence": self._request.confidence}
        return words_for("estimate", self._request.inputs, files | self.options(result.edits))

    def save(self, result: Result) -> list[Path]:
        """Write what the shown command would write, and the painting that it reads.

        Return the paths.
        """
        files = encode_background(
            result.background,
            self.output,
            self._request.confidence,
            self._request.source.appearance,
            fill=self._request.options.get("fill", True),
        )
        painting, painting_file = painting_of(result.edits), self.painting_file
        if painting is not None:
            files[painting_file] = encode_for(painting_file, painting * np.uint8(255))
        guard = Guard(self._inputs)
        for path in files:
            guard.image(path)
        write_files(files)
        if painting is not None:
            self._own_painting = painting_file
        return [*files]
