"""`bgmodel subtract`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Unpack

from typer import Option

from bgmodel.core.errors import SettingError
from bgmodel.core.settings import Window
from bgmodel.core.text import counted
from bgmodel.foreground.options import MaskOptions, Show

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
            help="A folder for PNG files, a .mkv, .avi, .mp4 or .mov video, or a .tif stack.",
        ),
    ] = None,
    show: Annotated[
        Show | None, Option(help="What to write for each frame. Default: mask.")
    ] = None,
    objects: Annotated[
        Path | None,
        Option(metavar="FILE.csv", help="Write a row for each object in each frame."),
    ] = None,
    background: Annotated[
        Path | None, Option(help="A picture of the empty scene. Default: estimate it.")
    ] = None,
    roi: Annotated[
        Path | None, Option(help="A picture that is black wherever nothing is to be found.")
    ] = None,
    as_json: flags.Json = False,
    quiet: flags.Quiet = False,
    **options: Unpack[MaskOptions],
) -> None:
    """Write a foreground mask for every frame, or a table of the objects.

    \b
    Examples:
      bgmodel subtract video.mp4 -o masks/
      bgmodel subtract street.mp4 -o empty.mp4 --show erased
      bgmodel subtract queue.mp4 -o masks/ --remove person
      bgmodel subtract arena.mp4 --objects mouse.csv --darker --roi arena.png --window 5m
      ffmpeg -i CAMERA -f mpegts - | bgmodel subtract - --live --objects seen.csv
    """
    from bgmodel.core.monitor import Monitor
    from bgmodel.foreground.export import Export
    from bgmodel.foreground.subtraction import Subtraction
    from bgmodel.outputs import Guard
    from bgmodel.sources import open_source

    if output is None and (objects is None or show):
        wanted = "show needs --output" if show else "give --output, --objects, or both"
        raise SettingError(f"nothing to write to: {wanted}")
    if (window := options.get("window")) is not None:
        Window.parse(window)  # before a stream is waited for
    source = open_source(inputs, options.get("channel"))
    terminal = Terminal(as_json=as_json, quiet=quiet)
    with terminal.working():  # reading the roi may warn
        subtraction = Subtraction.of(source, background, roi, terminal.progress, options)
    live = options.get("live", False) or (window is not None and not source.rereadable)
    export = Export(subtraction.source, output, show or "mask", objects, live)
    export.check(Guard(subtraction.source.files, background, roi))
    try:
        with subtraction.prepared(export.preparer, live=live) as entries, terminal.working():
            export.write(entries, Monitor())
    except KeyboardInterrupt:
        if not (live and export.frames):
            raise
        _report(export, terminal, options, subtraction.job.monitor.notes)
        if source.rereadable:  # a file was cut short, whereas a stream is meant to end so
            raise
    else:
        _report(export, terminal, options, subtraction.job.monitor.notes)


def _report(export: "Export", terminal: Terminal, options: MaskOptions, notes: list[str]) -> None:
    for note in notes:
        terminal.note(note)
    if export.aligned and options.get("align") is None:
        terminal.note(ALIGNED)
    if export.pictures:
        kind = f"{export.show} frame" if export.show in ("erased", "difference") else export.show
        terminal.say(f"Wrote {counted(export.frames, kind)} to {export.pictures}")
    if export.table:
        found = f"{counted(export.rows, 'object')} in {counted(export.frames, 'frame')}"
        terminal.say(f"Wrote {found} to {export.table}")
    terminal.document(
        {
            "output": export.pictures and str(export.pictures),
            "frames": export.frames,
            "aligned": export.aligned,
            "objects": export.table and str(export.table),
            "rows": export.rows if export.table else None,
            "warnings": terminal.warnings,
        }
    )
