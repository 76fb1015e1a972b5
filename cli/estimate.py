"""`bgmodel estimate`."""

from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Unpack

from typer import Option

import bgmodel
from bgmodel.core.errors import SettingError
from bgmodel.core.monitor import Monitor
from bgmodel.core.options import EstimateOptions
from bgmodel.core.settings import Model, Reading, Window
from bgmodel.core.text import counted

from . import flags
from .notes import notes_on
from .terminal import Terminal

if TYPE_CHECKING:
    from collections.abc import Iterator

    from bgmodel.core.arrays import Array
    from bgmodel.core.frames import Appearance
    from bgmodel.io.sources import FrameSource
    from bgmodel.removal import Removal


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
    from bgmodel.background.files import check_confidence
    from bgmodel.io.sources import footage_name, open_footage
    from bgmodel.removal import Removal

    model = Model.of(options, options.get("refine"))
    reading, removal = Reading.of(options), Removal.of(options)
    check_confidence(confidence, model)
    length = None if window is None else Window.parse(window)  # before a stream is waited for
    source = removal.intake(open_footage(inputs, reading), reading)
    name = footage_name(*inputs)
    output = output or Path(f"{name}_background{'.png' if window is None else 's'}")

    terminal = Terminal(as_json=as_json, quiet=quiet)
    job = _Job(source, output, confidence, options, removal, terminal)
    if length is None:
        job.one_background(model, reading)
    else:
        job.one_for_each(length, model, reading)


@dataclass(frozen=True)
class _Job:
    source: "FrameSource"
    output: Path
    confidence: Path | None
    options: EstimateOptions
    removal: "Removal"
    terminal: Terminal

    def one_background(self, model: Model, reading: Reading) -> None:
        from bgmodel.background.files import check_background, encode_background
        from bgmodel.background.pipeline import estimate_source
        from bgmodel.io.outputs import Guard, write_files

        output, confidence, terminal = self.output, self.confidence, self.terminal
        fill = self.removal.fill
        check_background(Guard(self.source.files), output, confidence, fill=fill)
        with terminal.working():
            monitor = self._monitor()
            result = estimate_source(self.source, model, reading, monitor, self.removal)
            appearance = self.source.appearance
            write_files(
                encode_background(result, output, confidence, appearance, monitor, fill=fill)
            )

        for note in self._notes(result):
            terminal.note(note)
        used, read = result.frames_used, result.frames_read
        terminal.say(f"Wrote {output} from {f'{used} of ' * (used < read)}{counted(read, 'frame')}")
        self._document(result.summary())

    def one_for_each(self, window: Window, model: Model, reading: Reading) -> None:
        from bgmodel.background.files import confidence_picture
        from bgmodel.background.windows.backgrounds import estimate_stretches
        from bgmodel.background.windows.timelapse import PictureFolder, files_for, write_timelapse
        from bgmodel.io.outputs import Guard, is_folder

        output, confidence, terminal = self.output, self.confidence, self.terminal
        guard = Guard(self.source.files)
        guard.series(output, "background")
        if self.options.get("panorama") and not is_folder(output):
            raise SettingError(
                "panoramas differ in size, so with --window the output must be a folder"
            )
        if not (self.removal.fill or is_folder(output)):
            raise SettingError("a video has no transparency, so with --no-fill give a folder")
        if confidence:
            if not is_folder(confidence):
                raise SettingError("with --window, --confidence must be a folder")
            guard.series(confidence, "confidence", "confidence")

        monitor, appearance = Monitor(), self.source.appearance
        files, pictures, doubts = files_for(self.source, output, confidence), None, None
        if is_folder(output):
            pictures = PictureFolder(output, "background", appearance, files, monitor)
        if confidence:
            doubts = PictureFolder(confidence, "confidence", self._grey_appearance, files, monitor)
        summaries: list[dict[str, Any]] = []
        notes: dict[str, None] = {}

        def each_picture(results: "Iterator[bgmodel.Stretch]") -> "Iterator[Array]":
            for result in results:
                file = output
                if pictures:
                    file = pictures.add(result.start, result.image, self._opaque(result))
                if doubts:
                    doubts.add(result.start, confidence_picture(result))
                summaries.append({"output": str(file), **result.summary()})
                notes.update(dict.fromkeys(self._notes(result)))
                yield result.image

        begin = partial(estimate_stretches, self.source, window, model, reading)
        with (
            terminal.working(),
            files,
            closing(begin(self._monitor(), self.removal)) as results,
        ):
            if pictures:
                for _ in each_picture(results):
                    pass
            else:
                write_timelapse(each_picture(results), output, appearance, files, monitor)

        for note in (*notes, *files.notes):
            terminal.note(note)
        terminal.say(f"Wrote {counted(len(summaries), 'background')} to {output}")
        self._document({"backgrounds": summaries})

    def _monitor(self) -> Monitor:
        from bgmodel.background.tracing import open_trace

        trace = open_trace(self.options.get("trace"), self.source)
        return Monitor(self.terminal.progress, trace=trace)

    @property
    def _grey_appearance(self) -> "Appearance":
        """A confidence picture has the input's shape, but not its colours."""
        return replace(self.source.appearance, profile=None)

    def _opaque(self, result: "bgmodel.Background") -> "Array | None":
        from bgmodel.background.result import opaque_part

        return opaque_part(result, fill=self.removal.fill)

    def _notes(self, result: "bgmodel.Background") -> "Iterator[str]":
        yield from notes_on(result.summary(), self.options)
        if result.frames_used == 1 and not self.removal:
            yield "nothing can be removed from a single frame"

    def _document(self, summary: dict[str, Any]) -> None:
        warnings = self.terminal.warnings
        self.terminal.document({"output": str(self.output), **summary, "warnings": warnings})
