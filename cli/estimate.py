"""Define `bgmodel estimate`."""

from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Unpack

from typer import Option

import bgmodel
from bgmodel.core.options import EstimateOptions
from bgmodel.core.settings import WindowLength
from bgmodel.core.text import counted

from . import flags
from .notes import camera_note
from .terminal import Terminal

if TYPE_CHECKING:
    from bgmodel.background.request import Request
    from bgmodel.io.sources import FrameSource


def estimate(
    inputs: flags.Inputs,
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            help="A PNG, JPEG or TIFF file. Default: <name>_background.png. "
            "With --window, a folder or a video. Default: <name>_backgrounds.",
        ),
    ] = None,
    window: Annotated[
        str | None,
        Option(
            metavar="LENGTH",
            help="One background for each stretch of this many frames, or this time (90s, 10m).",
        ),
    ] = None,
    confidence: Annotated[
        Path | None,
        Option(
            help="Also write a picture that is dark where the result is doubtful. "
            "With --window, a folder."
        ),
    ] = None,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
    **options: Unpack[EstimateOptions],
) -> None:
    """Make a picture of the empty scene.

    \b
    Examples:
      bgmodel estimate video.mp4
      bgmodel estimate square.mp4 --remove person --remove 128,85,37,119
      bgmodel estimate photos/ -o clean.tif --confidence support.png
      bgmodel estimate day.mp4 --window 10m -o timelapse.mp4
    """
    from bgmodel.background.request import Request
    from bgmodel.io.sources import footage_name

    with Terminal(as_json=as_json, quiet=quiet) as terminal:
        request = Request.of(options)
        # This is checked before a stream is waited for.
        length = None if window is None else WindowLength.parse(window)
        source = request.open(inputs)
        output = output or Path(f"{footage_name(*inputs)}_background{'s' if length else '.png'}")
        job = _Job(source, request, output, confidence, options, terminal)
        summary = job.one_for_each(length) if length else job.one_background()
    terminal.document({"output": str(output), **summary, "warnings": terminal.warnings})


@dataclass(frozen=True)
class _Job:
    """This makes and writes one background, or one for each stretch."""

    source: "FrameSource"
    request: "Request"
    output: Path
    confidence: Path | None
    options: EstimateOptions
    terminal: Terminal

    def one_background(self) -> dict[str, Any]:
        from bgmodel.background.files import encode_background
        from bgmodel.background.pipeline import estimate_source
        from bgmodel.io.outputs import Guard, write_files

        source, output, confidence = self.source, self.output, self.confidence
        Guard(source.files).images(output=output, confidence=confidence)
        with self.terminal.working(), self.request.monitor(source):
            result, fill = estimate_source(source, self.request), self.request.removal.fill
            write_files(encode_background(result, output, confidence, source.appearance, fill=fill))
        self._remark_on(result)
        used, read = result.frames_used, result.frames_read
        frames = f"{used} of {read} frames read" if used < read else counted(read, "frame")
        self.terminal.say(f"Wrote {output} from {frames}")
        return result.summary()

    def one_for_each(self, window: WindowLength) -> dict[str, Any]:
        from bgmodel.background.windows.backgrounds import estimate_stretches
        from bgmodel.background.windows.timelapse import write_stretches
        from bgmodel.io.outputs import Guard

        source, output, confidence = self.source, self.output, self.confidence
        guard, summaries = Guard(source.files), []
        guard.series(output, "background")
        if confidence:
            guard.series(confidence, "confidence", "confidence")

        def written(result: "bgmodel.Stretch", file: Path) -> None:
            summaries.append({"output": str(file), **result.summary()})
            self._remark_on(result)

        with (
            self.terminal.working(),
            self.request.monitor(source),
            closing(estimate_stretches(source, window, self.request)) as results,
        ):
            fill = self.request.removal.fill
            write_stretches(results, source, output, confidence, written, fill=fill)
        self.terminal.say(f"Wrote {counted(len(summaries), 'background')} to {output}")
        return {"backgrounds": summaries}

    def _remark_on(self, result: "bgmodel.Background") -> None:
        """Print the notes that go with a result."""
        for note in filter(None, [camera_note(result.summary(), self.options), *result.notes]):
            self.terminal.note(note)
        if result.frames_used == 1 and not self.request.removal:
            self.terminal.note("nothing can be removed from a single frame")
