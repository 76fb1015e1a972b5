"""`bgmodel estimate`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from bgmodel.errors import SettingError
from bgmodel.settings import Model, Reading
from bgmodel.text import counted

from . import options
from .terminal import Terminal


def estimate(
    inputs: options.Inputs,
    output: Annotated[
        Path | None,
        Option("--output", "-o", help="A PNG, JPEG or TIFF file. Default: <name>_background.png."),
    ] = None,
    confidence: Annotated[
        Path | None, Option(help="Also write a picture that is dark where the result is doubtful.")
    ] = None,
    method: options.Method = None,
    kernel: options.Kernel = None,
    gamma: options.Gamma = None,
    rank: options.Rank = None,
    refine: options.Refine = None,
    start: options.Start = None,
    end: options.End = None,
    max_frames: options.MaxFrames = None,
    align: options.Align = None,
    device: options.Device = "auto",
    as_json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Make a picture of the empty scene.

    \b
    Examples:
      bgmodel estimate video.mp4
      bgmodel estimate photos/ -o clean.tif --confidence support.png
    """
    import numpy as np

    from bgmodel.arrays import rescale
    from bgmodel.background.estimation import estimate_source
    from bgmodel.frames.atomic import write_files
    from bgmodel.frames.encoding import check_image_output, encode_for
    from bgmodel.frames.opening import footage_name, open_source
    from bgmodel.monitor import Monitor

    model = Model.from_options(method, kernel, gamma, rank, refine, device)
    reading = Reading.from_options(start, end, max_frames, align)
    if confidence and model.method != "local":
        raise SettingError(f"confidence does not apply to the {model.method} method")
    source = open_source(inputs)
    name = footage_name(inputs[0] if len(inputs) == 1 else inputs[0].parent)
    output = output or Path(f"{name}_background.png")
    check_image_output(output, source.files)
    if confidence:
        check_image_output(confidence, source.files)
        if confidence.resolve() == output.resolve():
            raise SettingError("confidence and output must be different files")

    terminal = Terminal(as_json=as_json, quiet=quiet)
    with terminal.working():
        monitor = Monitor(terminal.progress)
        result = estimate_source(source, model, reading, monitor)
        files = {output: encode_for(output, result.image, monitor)}
        if confidence and result.confidence is not None:
            files[confidence] = encode_for(
                confidence, rescale(result.confidence, np.uint8), monitor
            )
        write_files(files)

    if result.aligned and align is None:
        terminal.note(options.ALIGNED)
    if result.frames_used == 1:
        terminal.note("nothing can be removed from a single frame")
    terminal.say(f"Wrote {output} from {counted(result.frames_used, 'frame')}")
    terminal.document({"output": str(output), **result.summary(), "warnings": terminal.warnings})
