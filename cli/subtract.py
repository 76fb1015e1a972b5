"""`bgmodel subtract`."""

from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Unpack

from typer import Option

import bgmodel
from bgmodel.foreground.options import MaskOptions, Show
from bgmodel.text import counted

from . import flags
from .terminal import Terminal


def subtract(
    inputs: flags.Inputs,
    output: Annotated[
        Path,
        Option(
            "--output",
            "-o",
            metavar="DIR|VIDEO",
            help="A folder for PNG files, or a .mkv, .avi, .mp4 or .mov file.",
        ),
    ],
    show: Annotated[Show, Option(help="What to write for each frame.")] = "mask",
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
    """Write a foreground mask for every frame.

    \b
    Examples:
      bgmodel subtract video.mp4 -o masks/
      bgmodel subtract arena.mp4 -o check.mp4 --show overlay --darker --roi arena.png
    """
    from bgmodel.foreground.export import check_destination, export
    from bgmodel.monitor import Monitor
    from bgmodel.sources import open_source

    source = open_source(inputs, options.get("channel"))
    terminal = Terminal(as_json=as_json, quiet=quiet)
    results = bgmodel.subtract(
        source, background=background, roi=roi, progress=terminal.progress, **options
    )
    check_destination(output, source.files)
    with terminal.working(), closing(results):
        written = export(results, output, show, source.rate, Monitor())

    if written.aligned and options.get("align") is None:
        terminal.note(flags.ALIGNED)
    terminal.say(f"Wrote {counted(written.frames, show)} to {output}")
    terminal.document({"output": str(output), **asdict(written), "warnings": terminal.warnings})
