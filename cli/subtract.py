"""Define `bgmodel subtract`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Unpack

from typer import Option

from bgmodel.core.filetypes import STANDARD_STREAM
from bgmodel.core.options import MaskOptions, Show
from bgmodel.core.text import counted

from . import flags
from .notes import ALIGNED
from .terminal import Terminal

if TYPE_CHECKING:
    from bgmodel.foreground.export import Export


def subtract(
    inputs: flags.Inputs,
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            metavar="DIR|FILE",
            help="A folder for PNG files, a video (.mp4, .mov, .mkv, .avi, .webm) or a .tif.",
        ),
    ] = None,
    show: Annotated[
        Show | None, Option(help="What to write for each frame. Default: mask.")
    ] = None,
    objects: Annotated[
        Path | None,
        Option(
            metavar="FILE.csv", help="Write a row for each object in each frame; - prints them."
        ),
    ] = None,
    measure: flags.Measure = False,
    events: Annotated[
        Path | None,
        Option(metavar="FILE.csv", help="Write a row for each stretch of activity; - prints them."),
    ] = None,
    gap: flags.Gap = None,
    clips: Annotated[
        Path | None, Option(metavar="DIR", help="Write a video of each stretch of activity.")
    ] = None,
    activity: Annotated[
        Path | None,
        Option(metavar="FILE", help="Write a heat map of where objects were; in .tif, its values."),
    ] = None,
    sound: Annotated[
        bool, Option("--sound/--no-sound", help="Keep the input's sound in videos and clips.")
    ] = True,
    background: flags.Background = None,
    roi: flags.Roi = None,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
    **options: Unpack[MaskOptions],
) -> None:
    """Write masks, objects, events or a heat map.

    \b
    Examples:
      bgmodel subtract video.mp4 -o masks/
      bgmodel subtract street.mp4 -o empty.mp4 --show erased
      bgmodel subtract night.mp4 --events seen.csv --clips seen/ --roi 400,200,300,250
      bgmodel subtract arena.mp4 --objects mouse.csv --measure --activity heat.png --darker
      ffmpeg -i CAMERA -f mpegts - | bgmodel subtract - --live --events seen.csv
    """
    from bgmodel.foreground.analysis import Length
    from bgmodel.foreground.export import Export, Outputs
    from bgmodel.foreground.subtraction import Subtraction
    from bgmodel.io.outputs import LiveFiles, Transaction

    pause = Length.parse("gap", gap)
    outputs = Outputs(
        output, show or "mask", objects, measure, events, pause, clips, activity, sound
    )
    prints_table = STANDARD_STREAM in (objects, events)
    with Terminal(as_json=as_json, quiet=quiet, prints_table=prints_table) as terminal:
        run = Subtraction.opened(inputs, options, background, roi)
        export = Export(run, outputs)
        try:
            with LiveFiles() if run.live else Transaction() as files, terminal.working():
                export.write(files)
        except KeyboardInterrupt:
            if not (run.live and export.frames):
                raise
            _report(export, terminal, options)
            if run.source.rereadable:  # a file was cut short, whereas a stream is meant to end so
                raise
        else:
            _report(export, terminal, options)


def _report(export: "Export", terminal: Terminal, options: MaskOptions) -> None:
    """Print what was written, as text or as JSON."""
    outputs, frames = export.outputs, counted(export.frames, "frame")
    if export.aligned and options.get("align") is None:
        terminal.note(ALIGNED)
    is_adjective = outputs.show in ("erased", "difference", "ratio")
    written = (
        (outputs.pictures, counted(export.frames, outputs.show + " frame" * is_adjective)),
        (outputs.objects, f"{counted(export.rows, 'object')} in {frames}"),
        (outputs.events, f"{counted(len(export.events), 'event')} in {frames}"),
        (outputs.clips, counted(len(export.clips), "clip")),
        (outputs.activity, f"the activity in {frames}"),
    )
    for path, what in written:
        if path:
            terminal.say(f"Wrote {what} to {path}")
    terminal.document(
        {
            "output": outputs.pictures and str(outputs.pictures),
            "frames": export.frames,
            "aligned": export.aligned,
            "objects": outputs.objects and str(outputs.objects),
            "rows": export.rows if outputs.objects else None,
            "events": outputs.events and str(outputs.events),
            "event_count": len(export.events) if outputs.events or outputs.clips else None,
            "clips": [*map(str, export.clips)] if outputs.clips else None,
            "activity": outputs.activity and str(outputs.activity),
            "warnings": terminal.warnings,
        }
    )
