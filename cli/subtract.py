"""`bgmodel subtract`."""

from contextlib import closing
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Option

import bgmodel
from bgmodel.settings import Show
from bgmodel.text import counted

from . import options
from .terminal import Terminal


def subtract(
    inputs: options.Inputs,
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
    threshold: Annotated[
        float | None,
        Option(help="One fixed difference, in the input's values. Default: each pixel's own."),
    ] = None,
    darker: Annotated[bool, Option("--darker", help="Only what is darker than the scene.")] = False,
    brighter: Annotated[bool, Option("--brighter", help="Only what is brighter.")] = False,
    roi: Annotated[
        Path | None, Option(help="A picture that is black wherever nothing is to be found.")
    ] = None,
    method: options.Method = None,
    kernel: options.Kernel = None,
    gamma: options.Gamma = None,
    rank: options.Rank = None,
    start: options.Start = None,
    end: options.End = None,
    max_frames: options.MaxFrames = None,
    align: options.Align = None,
    device: options.Device = "auto",
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Write a foreground mask for every frame.

    \b
    Examples:
      bgmodel subtract video.mp4 -o masks/
      bgmodel subtract arena.mp4 -o check.mp4 --show overlay --darker --roi arena.png
    """
    from bgmodel.foreground.export import check_destination, export
    from bgmodel.frames.opening import open_source
    from bgmodel.monitor import Monitor

    source = open_source(inputs)
    terminal = Terminal(as_json=as_json, quiet=quiet)
    results = bgmodel.subtract(
        source,
        background=background,
        threshold=threshold,
        darker=darker,
        brighter=brighter,
        roi=roi,
        method=method,
        kernel=kernel,
        gamma=gamma,
        rank=rank,
        start=start,
        end=end,
        max_frames=max_frames,
        align=align,
        device=device,
        progress=terminal.progress,
    )
    check_destination(output, source.files)
    with terminal.working(), closing(results):
        written = export(results, output, show, source.rate, Monitor())

    if written.aligned and align is None:
        terminal.note(options.ALIGNED)
    terminal.say(f"Wrote {counted(written.frames, show)} to {output}")
    terminal.document({"output": str(output), **asdict(written), "warnings": terminal.warnings})
